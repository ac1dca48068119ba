# libmayer, shared and static, and the module for a stock Lua 5.4. Each exports mayer_* and luaopen_mayer alone.
include(GNUInstallDirs)
include(${CMAKE_CURRENT_LIST_DIR}/LinkFlags.cmake)

file(GLOB mayer_host_sources CONFIGURE_DEPENDS lua/host/*.c)
add_library(mayer_host OBJECT ${mayer_host_sources})
target_link_libraries(mayer_host PRIVATE mayer_core)
mayer_warnings(mayer_host)

set(mayer_exports ${CMAKE_CURRENT_LIST_DIR}/exports.map)
function(mayer_shared_object target)
  # Idle worker threads outlive a state, and would crash if their code were unloaded.
  target_link_options(${target} PRIVATE LINKER:-z,nodelete LINKER:--version-script=${mayer_exports})
  set_target_properties(${target} PROPERTIES OUTPUT_NAME mayer LINK_DEPENDS ${mayer_exports})
endfunction()

add_library(mayer_module MODULE)
target_link_libraries(mayer_module PRIVATE mayer_core)
set_target_properties(mayer_module PROPERTIES PREFIX "" LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/module)
mayer_shared_object(mayer_module)

add_library(mayer_shared SHARED)
target_link_libraries(mayer_shared PRIVATE mayer_host mayer_core PkgConfig::MAYER_LUA)
set_target_properties(mayer_shared PROPERTIES EXPORT_NAME mayer
  VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
mayer_shared_object(mayer_shared)

# An archive hides nothing between its members. So it gets one member, whose other symbols are made local.
# Its section groups go too, or the linker would drop our copy of a C++ template in favour of the host's.
target_compile_options(mayer_core PRIVATE $<$<COMPILE_LANG_AND_ID:CXX,GNU>:-fno-gnu-unique>)
set(mayer_objects $<TARGET_OBJECTS:mayer_core> $<TARGET_OBJECTS:mayer_host>)
set(mayer_merged ${mayer_generated}/mayer.o)
add_custom_command(OUTPUT ${mayer_merged}
  COMMAND ${CMAKE_LINKER} -r -o ${mayer_merged} ${mayer_objects}
  COMMAND ${CMAKE_OBJCOPY} --remove-section=.group
    --wildcard --keep-global-symbol=mayer_* --keep-global-symbol=luaopen_mayer ${mayer_merged}
  DEPENDS mayer_core mayer_host ${mayer_objects}
  COMMENT "Merging the objects of the static library"
  COMMAND_EXPAND_LISTS VERBATIM)
add_library(mayer_static STATIC ${mayer_merged})
set_target_properties(mayer_static PROPERTIES OUTPUT_NAME mayer EXPORT_NAME static LINKER_LANGUAGE C)
set(mayer_cxx_runtime ${CMAKE_CXX_IMPLICIT_LINK_LIBRARIES})
list(REMOVE_ITEM mayer_cxx_runtime ${CMAKE_C_IMPLICIT_LINK_LIBRARIES})
mayer_link_flags(mayer_static_flags mayer_core PkgConfig::MAYER_LUA ${mayer_cxx_runtime})
target_link_libraries(mayer_static INTERFACE ${mayer_static_flags})

foreach(library mayer_shared mayer_static)
  target_include_directories(${library} INTERFACE
    $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
endforeach()
add_library(Mayer::mayer ALIAS mayer_shared)
add_library(Mayer::static ALIAS mayer_static)
