// What the bindings of the readers and the writer share.
#ifndef MAYER_LUA_DATA_BINDING_H
#define MAYER_LUA_DATA_BINDING_H

#include "runtime/binding.h"

#include "data/dictionary.h"
#include "data/source.h"

// The file name at `index`. Raises in a sandbox, where `action` says what was refused.
const char *data_check_path(lua_State *L, int index, const char *action);

// Pushes an empty source. Its name for messages is that of the source at `like`.
source *data_push_source(lua_State *L, int like);
source *data_check_source(lua_State *L, int index);

// Raises "cannot read NAME: " and the engine's message, for the source at `index`.
_Noreturn void data_fail(lua_State *L, int index);

// Pushes the list of a dictionary's strings.
void data_push_strings(lua_State *L, const dictionary *strings);

#endif
