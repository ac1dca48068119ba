// Usage: embed_stdlib OUTPUT.c MODULE.lua...
// Compiles the standard library to bytecode, so that opening a state parses nothing.
#include <lauxlib.h>
#include <stdio.h>
#include <string.h>

static int write_bytes(lua_State *L, const void *bytes, size_t size, void *output) {
  (void)L;
  for (size_t i = 0; i < size; i++) fprintf(output, "%d,", ((const unsigned char *)bytes)[i]);
  return fputc('\n', output) == EOF;
}

// What help is made from: each "---" line, the line after it, and the lines that begin with "return".
static void write_comments(FILE *output, const char *text) {
  int follows_comment = 0;
  while (*text) {
    size_t size = strcspn(text, "\n");
    size += text[size] != 0;
    int is_comment = strncmp(text + strspn(text, " "), "---", 3) == 0;
    if (is_comment || follows_comment || strncmp(text, "return", 6) == 0) write_bytes(NULL, text, size, output);
    follows_comment = is_comment;
    text += size;
  }
}

static int write_chunk(lua_State *L) {
  const char *path = lua_touserdata(L, 1);
  FILE *output = lua_touserdata(L, 2);
  FILE *input = fopen(path, "rb");
  if (!input) return luaL_error(L, "cannot open %s", path);
  luaL_Buffer source;
  luaL_buffinit(L, &source);
  for (int byte; (byte = fgetc(input)) != EOF;) luaL_addchar(&source, (char)byte);
  fclose(input);
  luaL_pushresult(&source);
  size_t size;
  const char *text = lua_tolstring(L, -1, &size);
  if (luaL_loadbuffer(L, text, size, lua_pushfstring(L, "=[mayer]%s", strchr(path, '/'))) != LUA_OK) lua_error(L);
  if (lua_dump(L, write_bytes, output, 0) != 0) return luaL_error(L, "cannot write the bytecode of %s", path);
  fprintf(output, "};\nstatic const unsigned char comments%d[] = {\n", (int)lua_tointeger(L, 3));
  write_comments(output, text);
  return 0;
}

// mayer/model/study.lua is the module mayer.model.study, and mayer/init.lua is mayer.
static void write_module_name(FILE *output, const char *path) {
  const char *end = strstr(path, "/init.lua");
  if (!end) end = strrchr(path, '.');
  for (; path < end; path++) fputc(*path == '/' ? '.' : *path, output);
}

int main(int argc, char **argv) {
  lua_State *L = luaL_newstate();
  FILE *output = argc > 1 ? fopen(argv[1], "w") : NULL;
  if (!L || !output) return 1;
  fputs("#include \"runtime/module.h\"\n", output);
  int status = LUA_OK;
  for (int i = 2; i < argc && status == LUA_OK; i++) {
    fprintf(output, "static const unsigned char chunk%d[] = {\n", i);
    lua_pushcfunction(L, write_chunk);
    lua_pushlightuserdata(L, argv[i]);
    lua_pushlightuserdata(L, output);
    lua_pushinteger(L, i);
    status = lua_pcall(L, 3, 0, 0);
    fputs("0};\n", output);
  }
  fputs("const module_chunk module_chunks[] = {\n", output);
  for (int i = 2; i < argc; i++) {
    fputs("{\"", output);
    write_module_name(output, argv[i]);
    fprintf(output, "\", chunk%d, sizeof chunk%d, comments%d},\n", i, i, i);
  }
  fputs("{0, 0, 0, 0}};\n", output);
  int failed = fclose(output) != 0 || status != LUA_OK;
  if (status != LUA_OK) fprintf(stderr, "%s\n", lua_tostring(L, -1));
  if (failed) remove(argv[1]);
  lua_close(L);
  return failed;
}
