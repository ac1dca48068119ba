// What all bindings share.
#ifndef MAYER_BINDING_H
#define MAYER_BINDING_H

#include "base/engine.h"

#include <lauxlib.h>

#if LUA_VERSION_NUM != 504
#error "Mayer needs Lua 5.4, whose bytecode it traces"
#endif

// The state's engine, which allocates through the state's own allocator.
engine *binding_engine(lua_State *L);

// Whether the host has shut scripts off from files.
bool binding_is_sandboxed(lua_State *L);

// Pushes "file:line: " for the innermost Lua function that is not Mayer's own, or "".
void binding_push_user_position(lua_State *L);

// Raises an error at the user's line. The format is that of lua_pushfstring.
_Noreturn void binding_fail(lua_State *L, const char *format, ...);

// Raises the message of the engine call that has just failed, or "interrupted" if the host asked it to stop.
_Noreturn void binding_fail_engine(lua_State *L);

// Raises the reason why a pass gave up: the fault of a host's function, or else "interrupted".
_Noreturn void binding_fail_pass(lua_State *L);

// Pushes a userdata of count * size uninitialised bytes. The collector owns it, so an error leaks nothing.
void *binding_scratch(lua_State *L, size_t count, size_t size);

// The whole number at `index`. `what` names it in the error.
lua_Integer binding_check_whole(lua_State *L, int index, const char *what);

// The whole number at `index`, which must lie in 0..limit. `what` names it in the error.
size_t binding_check_size(lua_State *L, int index, const char *what, size_t limit);

// Creates and pushes a userdata type's metatable, which getmetatable does not reveal. `methods` may be NULL.
void binding_new_type(lua_State *L, const char *name, const luaL_Reg *metamethods, const luaL_Reg *methods);

// Gives the userdata on top of the stack its type, first loading `module`, which defines the type, if need be.
void binding_set_type(lua_State *L, const char *name, const char *module);

// Appends a number to the text on top of the stack, with a decimal point in every locale.
void binding_append_number(lua_State *L, double x);

#endif
