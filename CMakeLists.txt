cmake_minimum_required(VERSION 3.18)
project(Mayer VERSION 0.1.1 LANGUAGES C CXX
  DESCRIPTION "An embeddable scripting language for nonlinear statistical modelling")

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES AND CMAKE_SOURCE_DIR STREQUAL PROJECT_SOURCE_DIR)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

include(cmake/Options.cmake)
include(cmake/Dependencies.cmake)
include(cmake/Core.cmake)
# Each part adds its own sources, flags and libraries to the core.
file(GLOB parts CONFIGURE_DEPENDS cmake/parts/*.cmake)
foreach(part IN LISTS parts)
  include(${part})
endforeach()
include(cmake/Libraries.cmake)
include(cmake/Command.cmake)
if(MAYER_INSTALL)
  include(cmake/Install.cmake)
endif()

# All but the tests.
get_directory_property(mayer_products BUILDSYSTEM_TARGETS)
if(NOT mayer_is_top_level AND NOT MAYER_INSTALL AND NOT MAYER_TESTS)
  # A host's build makes the libraries, and the rest only where it asks for them by name.
  set(mayer_extras ${mayer_products})
  list(REMOVE_ITEM mayer_extras mayer_shared mayer_static)
  set_target_properties(${mayer_extras} PROPERTIES EXCLUDE_FROM_ALL ON)
endif()
add_custom_target(mayer_products)
add_dependencies(mayer_products ${mayer_products})

if(MAYER_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
