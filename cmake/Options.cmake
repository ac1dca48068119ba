# Build options, and the compiler settings that all of Mayer's targets share.
string(COMPARE EQUAL "${CMAKE_SOURCE_DIR}" "${PROJECT_SOURCE_DIR}" mayer_is_top_level)
option(MAYER_TESTS "Build the tests" ${mayer_is_top_level})
option(MAYER_INSTALL "Add the rules for installing and packaging" ${mayer_is_top_level})
option(MAYER_LINT "Run tools/lint as one of the tests" OFF)
option(MAYER_WERROR "Treat warnings in the C source as errors" OFF)
set(MAYER_SANITIZE "" CACHE STRING "Sanitizers to build with, such as address,undefined")

set(CMAKE_C_STANDARD 11)
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_C_VISIBILITY_PRESET hidden)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

# These come after a host's flags, and undo them. Missing values are NaNs, which -ffast-math assumes away, and a fused
# multiply-add would make a model differ from the same arithmetic in Lua.
add_compile_options(-ffp-contract=off -fno-fast-math -fno-math-errno)
# Linking with -ffast-math or -Ofast adds code that makes the whole process flush subnormal numbers to zero.
add_link_options(-O2 -fno-fast-math -fno-unsafe-math-optimizations)
# The static library hides its symbols in machine code, which link-time optimisation would put off making.
add_compile_options(-fno-lto)
# A host project that names no build type still gets a fast engine.
add_compile_options($<$<CONFIG:>:-O2>)
if(MAYER_SANITIZE)
  add_compile_options(-fsanitize=${MAYER_SANITIZE} -fno-sanitize-recover=all -fno-omit-frame-pointer -g1)
  add_link_options(-fsanitize=${MAYER_SANITIZE})
endif()

function(mayer_warnings target)
  target_compile_options(${target} PRIVATE -Wall -Wextra -Wconversion $<$<BOOL:${MAYER_WERROR}>:-Werror>)
endfunction()
