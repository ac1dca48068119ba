// The host's own functions, for use in models.
#include "host/host.h"
#include "values/host_function.h"

typedef struct {
  const char *name;
  size_t arity;
  int order;
  mayer_function function;
  void *user;
} registration;

static void define(lua_State *L, void *request) {
  const registration *given = request;
  foreign_push(L, given->name, given->arity, given->order, given->function, given->user);
  host_store_path(L, given->name);
}

mayer_status mayer_register(mayer_state *state, const char *name, size_t arity, int order, mayer_function function,
                            void *user) {
  if (!name || !function || arity == 0 || order < 0 || order > 2)
    return host_misuse(state, __func__, "a name, a function of at least one argument, and an order of 0, 1 or 2");
  return host_protect(state, define, &(registration){name, arity, order, function, user});
}
