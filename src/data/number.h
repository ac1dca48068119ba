// Numbers as people write them. Reading a cell also gives evidence, from which a column's kind is decided.
#ifndef MAYER_DATA_NUMBER_H
#define MAYER_DATA_NUMBER_H

#include "data/decimal.h"

#include <stdint.h>
#include <string.h>

// A column's evidence is the union of its cells'. A missing value gives none, unless it is a FORMULA_ERROR.
typedef uint32_t evidence;
enum {
  NOT_WITH_POINT = 1 << 0, // no number if the decimal mark is a point
  NOT_WITH_COMMA = 1 << 1,
  NO_NUMBER = NOT_WITH_POINT | NOT_WITH_COMMA,
  DOUBTFUL_POINT = 1 << 2, // 1.234
  DOUBTFUL_COMMA = 1 << 3, // 1,234
  MEASURED = 1 << 4,       // has a mark or an exponent, as no identifier does
  LEADING_ZERO = 1 << 5,   // 007
  TOO_LONG = 1 << 6,       // a whole number of 2^53 or more
  PERCENT = 1 << 7,
  NO_PERCENT = 1 << 8, // and not zero
  BRACKETS = 1 << 9,   // (5.0) or 5.0- for -5
  NO_BRACKETS = 1 << 10,
  FORMULA_ERROR = 1 << 11, // #DIV/0!
  AS_TEXT = 1 << 12,       // a number in a sheet's text cell, or in quotes that it does not need
  AS_NUMBER = 1 << 13,     // a number in a sheet's numeric cell
  FIRST_CURRENCY = 1 << 14 // each currency sign has a bit, from this one up
};

typedef struct {
  char mark;           // '.' or ','
  bool percent_points; // 5% is 5, not 0.05
} number_style;

// The cell's evidence. The value is NaN where the cell is no number in this style.
evidence number_read(const char *text, size_t size, number_style style, double *value);

// Whether this is one of the usual ways to write a missing number; in a text column, fewer of them count.
bool number_is_missing(const char *text, size_t size, bool among_text);
bool number_is_formula_error(const char *text, size_t size);

static inline unsigned number_digit(char c) { return (unsigned)(unsigned char)c - '0'; }

// Appends a run of digits to `*digits`, modulo 2^64. Reads up to 8 bytes past them.
static inline const char *number_take_digits(const char *at, uint64_t *digits) {
#if __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__
  static const uint32_t scale[] = {1, 10, 100, 1000, 10000, 100000, 1000000, 10000000, 100000000};
  for (unsigned count = 8; count == 8; at += count) {
    uint64_t word = 0;
    memcpy(&word, at, sizeof word);
    word ^= 0x3030303030303030;
    uint64_t others = ((word + 0x7676767676767676) | word) & 0x8080808080808080;
    count = others ? (unsigned)__builtin_ctzll(others) / 8 : 8;
    // With the digits moved to the top, join neighbours: into pairs, into fours, into one.
    word = word << (32 - 4 * count) << (32 - 4 * count);
    word = (word * 10 + (word >> 8)) & 0x00FF00FF00FF00FF;
    word = (word * 100 + (word >> 16)) & 0x0000FFFF0000FFFF;
    *digits = *digits * scale[count] + (uint32_t)(word * 10000 + (word >> 32));
  }
#else
  for (; number_digit(*at) < 10; at++) *digits = *digits * 10 + number_digit(*at);
#endif
  return at;
}

// The quick way for -12.5e3 and its like, with the same value and evidence as number_read. Returns the end of the
// number, or NULL to leave the cell to number_read. The text must go on for 8 bytes after the number.
static inline const char *number_read_plain(const char *start, char mark, double *value, evidence *seen) {
  static const double powers[] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,  1e8,  1e9,  1e10, 1e11,
                                  1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};
  static const double signs[] = {1, -1};
  bool negative = *start == '-';
  const char *first = start + negative, *at = first;
  uint64_t digits = 0;
  for (; number_digit(*at) < 10; at++) digits = digits * 10 + number_digit(*at);
  long whole = at - first, places = 0, exponent = 0;
  if (whole == 0 || whole > 15 || (whole > 1 && *first == '0')) return NULL;
  evidence found = NO_BRACKETS;
  if (*at == mark) {
    at = number_take_digits(at + 1, &digits);
    places = at - first - whole - 1;
    bool doubtful = places == 3 && whole <= 3 && *first != '0' && (*at | 32) != 'e';
    evidence with_point = doubtful ? DOUBTFUL_POINT : NOT_WITH_COMMA;
    found |= MEASURED | (mark == '.' ? with_point : doubtful ? DOUBTFUL_COMMA : NOT_WITH_POINT);
  }
  if ((*at | 32) == 'e') {
    bool down = at[1] == '-';
    at += down || at[1] == '+' ? 2 : 1;
    if (number_digit(*at) >= 10) return NULL;
    for (int i = 0; i < 3 && number_digit(*at) < 10; i++) exponent = exponent * 10 + number_digit(*at++);
    exponent = down ? -exponent : exponent;
    found |= MEASURED;
  }
  exponent -= places;
  // Both operands are exact, so their product or quotient is rounded once (Clinger 1990).
  if (whole + places <= 19 && digits >> 53 == 0 && exponent >= -22 && exponent <= 22) {
    double exact = (double)(int64_t)digits, power = signs[negative] * powers[exponent > 0 ? exponent : -exponent];
    *value = exponent > 0 ? exact * power : exact / power;
    *seen = found | (digits != 0 ? NO_PERCENT : 0);
    return at;
  }
  if (mark != '.' || !decimal_parse(start, (size_t)(at - start), value)) return NULL;
  *seen = found | (*value != 0 ? NO_PERCENT : 0);
  return at;
}

#endif
