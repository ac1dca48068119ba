// mayer.native.comments: the LuaCATS comments of each module of the standard library, by its name.
#include "runtime/module.h"

int bind_comments(lua_State *L) {
  lua_newtable(L);
  for (const module_chunk *chunk = module_chunks; chunk->name; chunk++) {
    lua_pushstring(L, (const char *)chunk->comments);
    lua_setfield(L, -2, chunk->name);
  }
  return 1;
}
