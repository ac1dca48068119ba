#include "data/statistical.h"

void statistical_free(engine *e, statistical_file *file) {
  size_t count = 0;
  statistical_variable *variables = statistical_variables(file, &count);
  for (size_t j = 0; j < count; j++) {
    buffer_free(e, &variables[j].values);
    dictionary_free(e, &variables[j].levels);
  }
  buffer_free(e, &file->variables);
  buffer_free(e, &file->labels);
  dictionary_free(e, &file->words);
}

#ifndef MAYER_READSTAT_LIBRARY

bool statistical_read(engine *e, const source *s, statistical_format format, const char *encoding,
                      statistical_file *file) {
  (void)s, (void)format, (void)encoding, (void)file;
  return engine_fail(e, "this build of Mayer reads no Stata, SPSS or SAS files; install ReadStat (libreadstat-dev) "
                        "and build it again");
}

#else

#include "data/library.h"
#include "data/size_limits.h"
#include "data/stata_strings.h"
#include "data/unicode.h"

#include <readstat.h>
#include <string.h>

// clang-format off
#define READSTAT_FUNCTIONS(X) \
  X(readstat_parser_init) X(readstat_parser_free) X(readstat_error_message) X(readstat_set_io_ctx) \
  X(readstat_parse_dta) X(readstat_parse_sav) X(readstat_parse_por) X(readstat_parse_sas7bdat) \
  X(readstat_parse_xport) X(readstat_parse_sas7bcat) X(readstat_value_is_missing) X(readstat_double_value)
// clang-format on

typedef struct {
  struct {
    READSTAT_FUNCTIONS(LIBRARY_FIELD)
  } call;
  engine *engine;
  const source *source;
  statistical_file *file;
  size_t offset, cells, bytes_read;
  int64_t promised_rows, version;
  statistical_format format;
  stata_strings long_strings;
  buffer text;
  bool failed; // with a message of our own
} reading;

static int open_input(const char *path, void *context) {
  (void)path;
  ((reading *)context)->offset = 0;
  return 0;
}

static int close_input(void *context) {
  (void)context;
  return 0;
}

static readstat_off_t seek_input(readstat_off_t offset, readstat_io_flags_t whence, void *context) {
  reading *r = context;
  size_t base = whence == READSTAT_SEEK_SET ? 0 : whence == READSTAT_SEEK_CUR ? r->offset : r->source->size;
  size_t target = base + (size_t)offset;
  if (target > r->source->size) return -1;
  r->offset = target;
  return (readstat_off_t)target;
}

// A damaged file can send the parser round in circles, which the bound on bytes ends.
static ssize_t read_input(void *bytes, size_t size, void *context) {
  reading *r = context;
  if (size > r->source->size - r->offset) size = r->source->size - r->offset;
  r->bytes_read += size + 1;
  if (r->bytes_read / 16 > r->source->size + 4096 || !source_read(r->source, r->offset, size, bytes)) return -1;
  stata_strings_hide(&r->long_strings, r->offset, size, bytes);
  r->offset += size;
  return (ssize_t)size;
}

static readstat_error_t poll_input(long size, readstat_progress_handler progress, void *user, void *context) {
  (void)size, (void)progress, (void)user;
  return engine_interrupted(((reading *)context)->engine) ? READSTAT_ERROR_USER_ABORT : READSTAT_OK;
}

static int verdict(reading *r, bool succeeded) {
  r->failed |= !succeeded;
  return r->failed ? READSTAT_HANDLER_ABORT : READSTAT_HANDLER_OK;
}

// The code of the text, or 0 where it is empty or memory runs out.
static size_t add_text(reading *r, dictionary *words, const char *text) {
  size_t size = text ? strlen(text) : 0;
  if (size == 0) return 0;
  if (!unicode_is_valid(text, size)) {
    if (verdict(r, buffer_reserve(r->engine, &r->text, 3 * size))) return 0;
    size = unicode_repair(text, size, r->text.bytes);
    text = r->text.bytes;
    r->file->repaired = true;
  }
  size_t code = dictionary_add(r->engine, words, text, size, 0);
  verdict(r, code != 0);
  return code;
}

static bool is_text(readstat_type_t type) { return type == READSTAT_TYPE_STRING || type == READSTAT_TYPE_STRING_REF; }

static int on_metadata(readstat_metadata_t *metadata, void *context) {
  reading *r = context;
  r->promised_rows = metadata->row_count;
  r->version = metadata->file_format_version;
  return verdict(r, metadata->var_count <= LIMIT_COLUMNS ||
                        engine_fail(r->engine, "it has more than the limit of %d columns", LIMIT_COLUMNS));
}

static int on_variable(int index, readstat_variable_t *variable, const char *label_set, void *context) {
  (void)index;
  reading *r = context;
  dictionary *words = &r->file->words;
  statistical_variable added = {.text = is_text(variable->type)};
  added.name = add_text(r, words, variable->name);
  added.label = add_text(r, words, variable->label);
  added.format = add_text(r, words, variable->format);
  // ReadStat points into a Stata file's field for this name, which a damaged file leaves without an end.
  size_t field = r->version >= 118 ? 129 : r->version >= 110 ? 33 : 9;
  if (r->format != FORMAT_STATA || !label_set || memchr(label_set, 0, field))
    added.label_set = add_text(r, words, label_set);
  return verdict(r, buffer_append(r->engine, &r->file->variables, &added, sizeof added));
}

static bool fail_as_damaged(engine *e, const char *detail) {
  return engine_fail(e, "it is damaged, cut short or of an unknown version (%s)", detail);
}

static int on_value(int row, readstat_variable_t *variable, readstat_value_t value, void *context) {
  reading *r = context;
  size_t count = 0, position = (size_t)variable->index;
  statistical_variable *variables = statistical_variables(r->file, &count);
  if (position >= count || variables[position].values.size != (size_t)row * sizeof(double) ||
      is_text(value.type) != variables[position].text)
    return verdict(r, fail_as_damaged(r->engine, "its values are out of order"));
  if (++r->cells > LIMIT_FREE_CELLS + LIMIT_CELLS_PER_BYTE * r->source->size)
    return verdict(r, engine_fail(r->engine, "it unpacks to more than %d cells a byte", LIMIT_CELLS_PER_BYTE));
  statistical_variable *column = &variables[position];
  double number = NAN;
  if (r->call.readstat_value_is_missing(value, variable)) {
    column->declared_missing += !value.is_system_missing || value.is_tagged_missing;
  } else if (!column->text) {
    number = r->call.readstat_double_value(value);
  } else {
    size_t code = add_text(r, &column->levels, value.v.string_value);
    if (code != 0) number = (double)code;
  }
  return verdict(r, buffer_append(r->engine, &column->values, &number, sizeof number));
}

static int on_value_label(const char *set, readstat_value_t value, const char *label, void *context) {
  reading *r = context;
  dictionary *words = &r->file->words;
  statistical_label added = {.number = NAN};
  added.set = add_text(r, words, set);
  added.label = add_text(r, words, label);
  if (is_text(value.type))
    added.text = add_text(r, words, value.v.string_value);
  else if (!value.is_tagged_missing)
    added.number = r->call.readstat_double_value(value);
  return verdict(r, buffer_append(r->engine, &r->file->labels, &added, sizeof added));
}

static bool on_long_string(void *context, size_t row, size_t position, const char *text) {
  reading *r = context;
  size_t count = 0;
  statistical_variable *column = &statistical_variables(r->file, &count)[position];
  if (!column->text) return fail_as_damaged(r->engine, "a column of numbers has long strings");
  size_t code = add_text(r, &column->levels, text);
  ((double *)(void *)column->values.bytes)[row] = code != 0 ? (double)code : (double)NAN;
  column->binary |= !text;
  return !r->failed;
}

static readstat_error_t parse(reading *r, const char *encoding) {
  readstat_error_t (*const parsers[])(readstat_parser_t *, const char *, void *) = {
      r->call.readstat_parse_dta,      r->call.readstat_parse_sav,   r->call.readstat_parse_por,
      r->call.readstat_parse_sas7bdat, r->call.readstat_parse_xport, r->call.readstat_parse_sas7bcat};
  readstat_parser_t *parser = r->call.readstat_parser_init();
  if (!parser) return READSTAT_ERROR_MALLOC;
  r->call.readstat_set_io_ctx(parser, r);
  *parser->io = (readstat_io_t){open_input, close_input, seek_input, read_input, poll_input, r, 0};
  parser->handlers = (readstat_callbacks_t){
      .metadata = on_metadata, .variable = on_variable, .value = on_value, .value_label = on_value_label};
  parser->input_encoding = encoding;
  readstat_error_t status = parsers[r->format](parser, "", r);
  r->call.readstat_parser_free(parser);
  return status;
}

bool statistical_read(engine *e, const source *s, statistical_format format, const char *encoding,
                      statistical_file *file) {
  static const char *const names[] = {READSTAT_FUNCTIONS(LIBRARY_NAME) NULL};
  reading r = {.engine = e, .source = s, .file = file, .format = format};
  if (!library_load(e, MAYER_READSTAT_LIBRARY, "ReadStat (libreadstat1)", names, &r.call)) return false;
  if (format == FORMAT_STATA) r.long_strings = stata_strings_find(s);
  readstat_error_t status = parse(&r, encoding);
  buffer_free(e, &r.text);
  if (r.failed) return false;
  if (status == READSTAT_ERROR_UNSUPPORTED_CHARSET || status == READSTAT_ERROR_CONVERT_BAD_STRING)
    return engine_fail(e, "its text cannot be decoded; name the right encoding with the option `encoding`");
  if (status != READSTAT_OK) return fail_as_damaged(e, r.call.readstat_error_message(status));
  size_t count = 0;
  const statistical_variable *variables = statistical_variables(file, &count);
  file->rows = count > 0 ? variables[0].values.size / sizeof(double) : 0;
  bool whole = count == 0 || r.promised_rows <= (int64_t)file->rows;
  for (size_t j = 0; j < count; j++) whole &= variables[j].values.size == variables[0].values.size;
  if (!whole) return fail_as_damaged(e, "rows are missing");
  whole = stata_strings_read(e, s, &r.long_strings, file->rows, count, on_long_string, &r);
  buffer_free(e, &r.text);
  return whole;
}

#endif
