// The loader of Mayer's own modules, native and Lua.
#ifndef MAYER_MODULE_H
#define MAYER_MODULE_H

#include "mayer.h"

#include <lua.h>

typedef struct {
  const char *name;
  const unsigned char *bytecode;
  size_t size;
  const unsigned char *comments; // its LuaCATS comments, as text
} module_chunk;

// The standard library, ended by a NULL name.
extern const module_chunk module_chunks[];

// Pushes one of Mayer's modules, private ones included, loading it on first use.
void module_require(lua_State *L, const char *name);

// Pushes the table of hooks, by which a binding calls the library without naming its modules. mayer/init.lua fills it
// with functions that each load one hook.
void module_push_hooks(lua_State *L);

// Pushes a hook, loading it on first use.
void module_push_hook(lua_State *L, const char *name);

// Notes that the native module now loading is about to register this type.
void module_note_type(lua_State *L, const char *name);

// Whether a function's `source` lies in the standard library.
int module_owns_source(const char *source);

#endif
