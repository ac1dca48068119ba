#include "runtime/arena.h"

#include "runtime/binding.h"

enum { ARENA_SIZE = 32768, ALIGNMENT = 16 };

// The state keeps one arena between calls, so that a small fit makes no garbage. A call takes it while it runs.
static const char arena_key = 0;

keeper keeper_open(lua_State *L) {
  luaL_checkstack(L, 2 * LUA_MINSTACK, NULL);
  lua_createtable(L, 24, 0);
  keeper k = {.L = L, .table = lua_gettop(L), .spare_size = ARENA_SIZE};
  if (lua_rawgetp(L, LUA_REGISTRYINDEX, &arena_key) != LUA_TUSERDATA) {
    lua_pop(L, 1);
    binding_scratch(L, ARENA_SIZE, 1);
  }
  k.spare = lua_touserdata(L, -1);
  keeper_keep(&k);
  lua_pushboolean(L, false);
  lua_rawsetp(L, LUA_REGISTRYINDEX, &arena_key);
  return k;
}

void keeper_close(const keeper *k) {
  keeper_push(k, 1);
  lua_rawsetp(k->L, LUA_REGISTRYINDEX, &arena_key);
}

lua_Integer keeper_keep(keeper *k) {
  lua_rawseti(k->L, k->table, ++k->count);
  return k->count;
}

void keeper_push(const keeper *k, lua_Integer kept) { lua_rawgeti(k->L, k->table, kept); }

void *keeper_memory(keeper *k, size_t count, size_t size) {
  if (count > ARENA_SIZE / 2 / size) {
    void *block = binding_scratch(k->L, count, size);
    keeper_keep(k);
    return block;
  }
  size_t bytes = (count * size / ALIGNMENT + 1) * ALIGNMENT;
  if (bytes > k->spare_size) {
    k->spare = binding_scratch(k->L, ARENA_SIZE, 1);
    k->spare_size = ARENA_SIZE;
    keeper_keep(k);
  }
  k->spare_size -= bytes;
  return k->spare + k->spare_size;
}

bool keeper_protect(keeper *k, lua_CFunction body, void *argument, lua_Integer kept) {
  if (k->raised) return false;
  lua_pushcfunction(k->L, body);
  lua_pushlightuserdata(k->L, argument);
  keeper_push(k, kept);
  k->raised = lua_pcall(k->L, 2, 0, 0) != LUA_OK; // the error stays on the stack
  return !k->raised;
}

double *keeper_numbers(keeper *k, int index, size_t count) {
  lua_State *L = k->L;
  index = lua_absindex(L, index);
  double *numbers = keeper_memory(k, count, sizeof *numbers);
  for (size_t i = 0; i < count; i++, lua_pop(L, 1)) {
    if (!lua_istable(L, index) || lua_rawgeti(L, index, (lua_Integer)i + 1) != LUA_TNUMBER)
      binding_fail(L, "expected a list of %I numbers", (lua_Integer)count);
    numbers[i] = lua_tonumber(L, -1);
  }
  return numbers;
}

void keeper_push_numbers(lua_State *L, const double *numbers, size_t count) {
  lua_createtable(L, (int)count, 0);
  for (size_t i = 0; i < count; i++) {
    lua_pushnumber(L, numbers[i]);
    lua_rawseti(L, -2, (lua_Integer)i + 1);
  }
}
