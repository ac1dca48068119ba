# mayer_core: the engine, its Lua bindings and the compiled standard library, as object files.
set(mayer_generated ${PROJECT_BINARY_DIR}/generated)
file(GLOB_RECURSE mayer_engine_sources CONFIGURE_DEPENDS src/*.c src/*.cc)
file(GLOB_RECURSE mayer_binding_sources CONFIGURE_DEPENDS lua/*.c)
list(FILTER mayer_binding_sources EXCLUDE REGEX "/lua/(host|command)/([a-z]+/)?[a-z_]+\\.c$")
file(GLOB_RECURSE mayer_stdlib CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR}/stdlib stdlib/*.lua)

# lua/*/bind_NAME.c defines bind_NAME, which opens the module mayer.native.NAME.
set(mayer_bindings "")
foreach(source IN LISTS mayer_binding_sources)
  if(source MATCHES "/bind_([a-z_]+)\\.c$")
    string(APPEND mayer_bindings "BINDING(${CMAKE_MATCH_1})\n")
  endif()
endforeach()
file(CONFIGURE OUTPUT ${mayer_generated}/bindings.def CONTENT "${mayer_bindings}")

add_executable(mayer_embed_stdlib cmake/embed_stdlib.c)
target_link_libraries(mayer_embed_stdlib PRIVATE PkgConfig::MAYER_LUA)
list(TRANSFORM mayer_stdlib PREPEND ${PROJECT_SOURCE_DIR}/stdlib/ OUTPUT_VARIABLE mayer_stdlib_paths)
add_custom_command(OUTPUT ${mayer_generated}/stdlib.c
  COMMAND mayer_embed_stdlib ${mayer_generated}/stdlib.c ${mayer_stdlib}
  WORKING_DIRECTORY ${PROJECT_SOURCE_DIR}/stdlib
  DEPENDS mayer_embed_stdlib ${mayer_stdlib_paths}
  COMMENT "Compiling the Lua standard library")

add_library(mayer_core OBJECT ${mayer_engine_sources} ${mayer_binding_sources} ${mayer_generated}/stdlib.c)
target_include_directories(mayer_core PUBLIC src lua include PRIVATE ${mayer_generated})
target_include_directories(mayer_core SYSTEM PUBLIC ${MAYER_LUA_INCLUDE_DIRS} PRIVATE ${MAYER_BOOST_INCLUDE})
target_compile_definitions(mayer_core PUBLIC _GNU_SOURCE MAYER_VERSION_STRING="${PROJECT_VERSION}")
# Lua itself is left to each final target: a module must use the copy in its host.
target_link_libraries(mayer_core PUBLIC PkgConfig::MAYER_SLEEF LAPACK::LAPACK OpenMP::OpenMP_C m)
mayer_warnings(mayer_core)
