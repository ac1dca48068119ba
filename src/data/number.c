#include "data/number.h"

#include "data/unicode.h"

#include <math.h>

// Room for every digit that can decide the rounding of a double.
enum { LONGEST = 1100, CURRENCY = '$' };

static bool is_among(const char *text, size_t size, const char *const *words) {
  for (; *words; words++) {
    size_t i = 0;
    while (i < size && (*words)[i] && (*words)[i] == (text[i] >= 'A' && text[i] <= 'Z' ? text[i] + 32 : text[i])) i++;
    if (i == size && !(*words)[i]) return true;
  }
  return false;
}

bool number_is_formula_error(const char *text, size_t size) {
  static const char *const words[] = {"#div/0!",   "#value!",  "#ref!",         "#name?",    "#num!",     "#null!",
                                      "#spill!",   "#calc!",   "#field!",       "#blocked!", "#connect!", "#busy!",
                                      "#unknown!", "#python!", "#getting_data", NULL};
  return size > 0 && *text == '#' && is_among(text, size, words);
}

bool number_is_missing(const char *text, size_t size, bool among_text) {
  static const char *const anywhere[] = {".", "#n/a", NULL};
  static const char *const among_numbers[] = {"na", "n/a", "n.a.", "nan", "-nan", "null", "<na>", "..", "\\n", NULL};
  if (size == 0 || (size == 2 && memcmp(text, "NA", 2) == 0)) return true;
  if (size > 4) return false;
  if (is_among(text, size, anywhere)) return true;
  bool from_stata = size == 2 && text[0] == '.' && text[1] >= 'a' && text[1] <= 'z';
  return !among_text && (from_stata || is_among(text, size, among_numbers));
}

// The ASCII character that plays this one's part in a number, or 0 for none.
static char simplify(uint32_t code, evidence *seen) {
  // $, pound, yen, euro, rupee, won, rouble, lira, shekel, and the full-width yen
  static const uint32_t currencies[] = {'$', 0xA3, 0xA5, 0x20AC, 0x20B9, 0x20A9, 0x20BD, 0x20BA, 0x20AA, 0xFFE5};
  if (code > 0xFF00 && code < 0xFF5F) code -= 0xFEE0; // full-width forms
  if (code != '$' && code < 0x80) return (char)(code == '\t' ? ' ' : code);
  for (unsigned i = 0; i < sizeof currencies / sizeof *currencies; i++) {
    if (code != currencies[i]) continue;
    *seen |= (evidence)FIRST_CURRENCY << i;
    return CURRENCY;
  }
  if (code == 0xA0 || code == 0x2009 || code == 0x202F || code == 0x3000) return ' ';
  if (code == 0x2212 || code == 0x2013) return '-';
  return code == 0x2019 ? '\'' : 0;
}

typedef struct {
  const char *at, *end;
} span;

static void trim(span *s) {
  while (s->at < s->end && *s->at == ' ') s->at++;
  while (s->at < s->end && s->end[-1] == ' ') s->end--;
}

static bool take_first(span *s, char wanted) {
  if (s->at == s->end || *s->at != wanted) return false;
  s->at++;
  trim(s);
  return true;
}

static bool take_last(span *s, char wanted) {
  if (s->at == s->end || s->end[-1] != wanted) return false;
  s->end--;
  trim(s);
  return true;
}

static size_t count_digits(const char *at, const char *end) {
  size_t count = 0;
  while (at + count < end && number_digit(at[count]) < 10) count++;
  return count;
}

// Copies the whole part without its separators. Groups have three digits, or two before the last as in India.
static bool copy_whole_part(span *s, char mark, char **to) {
  size_t count = count_digits(s->at, s->end);
  const char *next = s->at + count;
  char separator = 0;
  if (count >= 1 && count <= 3 && *s->at != '0' && next < s->end && *next != mark && strchr(".,' ", *next))
    separator = *next;
  for (size_t inner = 0;;) {
    memcpy(*to, s->at, count);
    *to += count;
    s->at += count;
    if (!separator || s->at == s->end || *s->at != separator) return !separator || count == 3;
    bool first_group = s->at == next;
    if (!first_group && (inner ? count != inner : count != 3 && (count != 2 || separator != ','))) return false;
    inner = first_group ? 0 : count;
    count = count_digits(++s->at, s->end);
  }
}

// Fortran's 1.5D+03 needs its mark and sign, lest a label such as 1D3 pass.
static bool read_exponent(span *s, bool has_mark, long *exponent) {
  char letter = (char)(*s->at++ | 32);
  bool down = s->at < s->end && *s->at == '-', has_sign = down || (s->at < s->end && *s->at == '+');
  s->at += has_sign;
  if (letter != 'e' && !(letter == 'd' && has_mark && has_sign)) return false;
  if (s->at == s->end || s->at + count_digits(s->at, s->end) != s->end) return false;
  for (; s->at < s->end; s->at++) *exponent = *exponent > 99999 ? *exponent : *exponent * 10 + number_digit(*s->at);
  if (down) *exponent = -*exponent;
  return true;
}

// The value of unsigned digits times 10^shift, or NaN.
static double read_digits(span s, char mark, int shift) {
  char plain[LONGEST + 16], *to = plain;
  if (!copy_whole_part(&s, mark, &to)) return NAN;
  bool has_mark = s.at < s.end && *s.at == mark;
  s.at += has_mark;
  size_t places = count_digits(s.at, s.end);
  memcpy(to, s.at, places);
  to += places;
  s.at += places;
  long exponent = 0;
  if (to == plain || (s.at < s.end && !read_exponent(&s, has_mark, &exponent))) return NAN;
  exponent += shift - (long)places;
  long magnitude = exponent + (to - plain);
  *to++ = 'e';
  if (exponent < 0) *to++ = '-';
  for (long unit = 1000000, size = exponent < 0 ? -exponent : exponent; unit > 0; unit /= 10)
    *to++ = (char)('0' + size / unit % 10);
  double value = 0;
  if (decimal_parse(plain, (size_t)(to - plain), &value)) return value;
  return magnitude < 0 ? 0 : NAN;
}

// Ledgers write 12.50- for a debit. Without a mark, 2- is more likely a grade or an open range.
static bool take_trailing_minus(span *s) {
  size_t size = (size_t)(s->end - s->at);
  return (memchr(s->at, '.', size) || memchr(s->at, ',', size)) && take_last(s, '-');
}

// Takes away the signs around the digits, and returns whether they make the number negative.
static bool take_signs(span *s, evidence *seen) {
  bool currency = take_first(s, CURRENCY);
  bool brackets = s->end - s->at > 2 && s->end[-1] == ')' && take_first(s, '(') && take_last(s, ')');
  bool minus = !brackets && take_first(s, '-');
  if (!brackets && !minus && !take_first(s, '+')) brackets = take_trailing_minus(s);
  currency = currency || take_first(s, CURRENCY) || take_last(s, CURRENCY);
  *seen |= brackets ? BRACKETS : NO_BRACKETS;
  if (!currency && take_last(s, '%')) *seen |= PERCENT;
  return brackets || minus;
}

static evidence judge_digits(span s, double with_point, double with_comma) {
  size_t size = (size_t)(s.end - s.at);
  if (count_digits(s.at, s.end) == size)
    return (size > 1 && *s.at == '0' ? LEADING_ZERO : 0) | (with_point >= 0x1p53 ? TOO_LONG : 0);
  if (isnan(with_point) || isnan(with_comma)) return MEASURED | (isnan(with_point) ? NOT_WITH_POINT : NOT_WITH_COMMA);
  if (with_point == with_comma) return MEASURED;
  return MEASURED | (with_point < with_comma ? DOUBTFUL_POINT : DOUBTFUL_COMMA);
}

evidence number_read(const char *text, size_t size, number_style style, double *value) {
  static const char *const infinities[] = {"inf", "infinity", NULL};
  char simple[LONGEST];
  evidence seen = 0;
  size_t length = 0;
  *value = NAN;
  for (const char *at = text, *end = text + size; at < end; length++) {
    if (length == LONGEST) return NO_NUMBER;
    simple[length] = simplify(unicode_next(&at, end), &seen);
    if (!simple[length]) return NO_NUMBER;
  }
  span s = {simple, simple + length};
  trim(&s);
  if (s.at == s.end) return 0;
  double sign = take_signs(&s, &seen) ? -1 : 1, with_point = INFINITY, with_comma = INFINITY;
  if (!is_among(s.at, (size_t)(s.end - s.at), infinities)) {
    int shift = (seen & PERCENT) && !style.percent_points ? -2 : 0;
    with_point = read_digits(s, '.', shift);
    with_comma = read_digits(s, ',', shift);
  }
  if (isnan(with_point) && isnan(with_comma)) return NO_NUMBER;
  *value = sign * (style.mark == '.' ? with_point : with_comma);
  if (!(seen & PERCENT) && fmax(with_point, with_comma) != 0) seen |= NO_PERCENT;
  return seen | judge_digits(s, with_point, with_comma);
}
