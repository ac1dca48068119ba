# Each C file in c/, spec in spec/, example script and page of the manual is one test.

# Usage: mayer_test(NAME COMMAND...). A test runs in the project's root.
function(mayer_test name)
  add_test(NAME ${name} COMMAND ${ARGN} WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
  # Tests share the cores, so idle threads must sleep, not spin.
  set(environment MAYER=$<TARGET_FILE:mayer_command> OMP_WAIT_POLICY=passive OMP_DYNAMIC=false)
  if(MAYER_SANITIZE)
    list(APPEND environment MAYER_SANITIZED=1 UBSAN_OPTIONS=print_stacktrace=1
      ASAN_OPTIONS=allocator_may_return_null=1:malloc_context_size=8)
  endif()
  set_tests_properties(${name} PROPERTIES ENVIRONMENT "${environment}" TIMEOUT 600)
endfunction()

if(MAYER_LINT)
  mayer_test(lint ${PROJECT_SOURCE_DIR}/tools/lint)
  set_tests_properties(lint PROPERTIES COST 1000)
endif()

file(GLOB c_tests CONFIGURE_DEPENDS c/*_test.c)
foreach(source IN LISTS c_tests)
  get_filename_component(name ${source} NAME_WE)
  add_executable(${name} ${source})
  target_link_libraries(${name} PRIVATE mayer_core PkgConfig::MAYER_LUA)
  mayer_test(${name} ${name})
endforeach()

# These see Mayer as a host does: through mayer.h and the shared library.
find_package(Threads REQUIRED)
file(GLOB host_tests CONFIGURE_DEPENDS host/*_test.c)
foreach(source IN LISTS host_tests)
  get_filename_component(name ${source} NAME_WE)
  add_executable(host_${name} ${source})
  target_link_libraries(host_${name} PRIVATE Mayer::mayer Threads::Threads m)
  mayer_test(host_${name} host_${name})
endforeach()
target_link_libraries(host_process_test PRIVATE OpenMP::OpenMP_C)
# glibc counts the freed blocks in its thread cache as in use.
set_property(TEST host_lifetime_test APPEND PROPERTY ENVIRONMENT GLIBC_TUNABLES=glibc.malloc.tcache_count=0)
set_tests_properties(host_allocation_test PROPERTIES COST 100)
add_executable(host_cost host/cost.c)
target_link_libraries(host_cost PRIVATE Mayer::mayer m)

file(GLOB_RECURSE specs CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/spec spec/*_spec.lua)
# These repeat thousands of times what other specs do once, which shows a sanitizer nothing new.
if(MAYER_SANITIZE)
  list(REMOVE_ITEM specs identities/sampling_spec.lua simulation/simulation_study_spec.lua)
endif()
foreach(spec IN LISTS specs)
  string(REPLACE ".lua" "" name ${spec})
  mayer_test(${name} mayer_command tests/busted.lua tests/spec/${spec})
endforeach()
set_tests_properties(ranks/mpi_spec PROPERTIES SKIP_REGULAR_EXPRESSION "MPI is absent")

# These start programs, such as lua5.4, that cannot load a sanitized library.
if(MAYER_SANITIZE)
  return()
endif()

set(in_scratch ${CMAKE_CURRENT_SOURCE_DIR}/pages/in_scratch.sh ${PROJECT_BINARY_DIR})
file(GLOB documents CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR}
  ${PROJECT_SOURCE_DIR}/README.md ${PROJECT_SOURCE_DIR}/docs/*.md ${PROJECT_SOURCE_DIR}/examples/*.lua)
foreach(document IN LISTS documents)
  mayer_test(${document} ${in_scratch} mayer tests/pages/check.lua ${document})
endforeach()

mayer_test(host_locale ${CMAKE_CURRENT_SOURCE_DIR}/host/locale.sh $<TARGET_FILE_DIR:mayer_module>)
mayer_test(packaging_wrong_lua ${CMAKE_CURRENT_SOURCE_DIR}/packaging/wrong_lua.sh)
mayer_test(packaging_install ${CMAKE_CURRENT_SOURCE_DIR}/packaging/install.sh ${PROJECT_BINARY_DIR})
# Each of these builds Mayer again, without optimising. They start first, as they take longest.
find_program(MAYER_DPKG dpkg-shlibdeps)
foreach(route fetch_content rock deb)
  if(MAYER_DPKG OR NOT route STREQUAL deb)
    mayer_test(packaging_${route} ${CMAKE_CURRENT_SOURCE_DIR}/packaging/${route}.sh)
    set_tests_properties(packaging_${route} PROPERTIES COST 100)
  endif()
endforeach()
