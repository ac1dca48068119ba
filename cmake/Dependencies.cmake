# The libraries that every build needs.
find_package(PkgConfig REQUIRED)
pkg_search_module(MAYER_LUA REQUIRED IMPORTED_TARGET lua5.4 lua-5.4 lua54 lua>=5.4)
if(NOT MAYER_LUA_VERSION MATCHES "^5\\.4(\\.|$)")
  set(found ${MAYER_LUA_VERSION})
  unset(MAYER_LUA_FOUND CACHE) # so that the next run looks again
  message(FATAL_ERROR "Mayer needs Lua 5.4, whose bytecode it traces, but pkg-config found Lua ${found}. "
    "Install Lua 5.4, or name the folder of its .pc file in PKG_CONFIG_PATH.")
endif()
pkg_check_modules(MAYER_SLEEF REQUIRED IMPORTED_TARGET sleef)
find_package(LAPACK REQUIRED)
find_package(OpenMP REQUIRED COMPONENTS C)
find_path(MAYER_BOOST_INCLUDE boost/math/distributions.hpp REQUIRED)
