// The memory and Lua values of one call of the engine. The collector owns them, so an error leaks nothing.
#ifndef MAYER_LUA_ARENA_H
#define MAYER_LUA_ARENA_H

#include <lua.h>
#include <stdbool.h>

// Keeps alive, in a table on the stack, all the memory and values that the engine is about to use.
typedef struct {
  lua_State *L;
  int table;
  lua_Integer count;
  char *spare;
  size_t spare_size;
  bool calls_lua; // then only this thread may run the passes
  bool shared;    // some passes join other ranks, and so must run in order
  bool raised;    // a Lua function failed, and its error is kept
} keeper;

// Pushes the keeper's table.
keeper keeper_open(lua_State *L);

// Lets the next keeper have this one's memory. After an error, the collector has it instead.
void keeper_close(const keeper *k);

// Uninitialised memory.
void *keeper_memory(keeper *k, size_t count, size_t size);

// Pops a value and keeps it. keeper_push brings it back.
lua_Integer keeper_keep(keeper *k);
void keeper_push(const keeper *k, lua_Integer kept);

// Calls `body` with the light userdata `argument` and the kept value, and returns false if it raised an error.
bool keeper_protect(keeper *k, lua_CFunction body, void *argument, lua_Integer kept);

// A copy of the list of `count` numbers at `index`.
double *keeper_numbers(keeper *k, int index, size_t count);

void keeper_push_numbers(lua_State *L, const double *numbers, size_t count);

#endif
