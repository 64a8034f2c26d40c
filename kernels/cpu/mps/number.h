// Decimal numbers as model files spell them, correctly rounded and in no locale.
#pragma once

#include <algorithm>
#include <charconv>
#include <cstdint>
#include <limits>
#include <string>
#include <string_view>

#ifdef __APPLE__
#include <xlocale.h>

#include <cstdlib>
#endif

namespace gpuipm::mps {

#ifdef __APPLE__
// Apple's library has no from_chars for doubles. strtod_l rounds alike, but also takes signs, blanks and hexadecimals.
inline std::from_chars_result read_double(const char* first, const char* last, double& value) {
    static const locale_t plain = newlocale(LC_ALL_MASK, "C", nullptr);
    const std::string word(first, std::find_if(first, last, [](char c) { return c <= ' ' || (c | ' ') == 'x'; }));
    char* stop = nullptr;
    value = strtod_l(word.c_str(), &stop, plain);
    if (stop == word.c_str() || word[0] == '+' || word[0] == '-') return {first, std::errc::invalid_argument};
    return {first + (stop - word.c_str()), std::errc()};
}
#else
inline std::from_chars_result read_double(const char* first, const char* last, double& value) {
    return std::from_chars(first, last, value);
}
#endif

// Whether an unsigned number that no double holds is too large, as opposed to too small.
inline bool overflows(std::string_view number) {
    const auto mantissa = number.substr(0, number.find_first_of("eE"));
    const auto point = static_cast<std::int64_t>(std::min(mantissa.find('.'), mantissa.size()));
    const auto magnitude = point - static_cast<std::int64_t>(mantissa.find_first_not_of("0."));
    std::int64_t exponent = 0;
    bool negative = false;
    for (const char c : number.substr(mantissa.size())) {
        negative |= c == '-';
        if (c >= '0' && c <= '9') exponent = std::min(10 * exponent + (c - '0'), std::int64_t{1} << 50);
    }
    return magnitude + (negative ? -exponent : exponent) > 0;
}

// NaN unless the whole word is a number. Takes a plus sign, "inf", "infinity" and Fortran's D exponent.
inline double parse_number(std::string_view word) {
    constexpr double kNone = std::numeric_limits<double>::quiet_NaN();
    const bool negative = !word.empty() && word.front() == '-';
    if (negative || (!word.empty() && word.front() == '+')) word.remove_prefix(1);
    if (word.empty() || word.front() == '-') return kNone;

    double value = 0;
    const char* end = word.data() + word.size();
    const auto [stop, error] = read_double(word.data(), end, value);
    if (error == std::errc::invalid_argument) return kNone;
    if (stop != end) {
        if (*stop != 'd' && *stop != 'D') return kNone;
        std::string respelt(word);
        respelt[stop - word.data()] = 'e';
        value = parse_number(respelt);
    } else if (error == std::errc::result_out_of_range) {
        value = overflows(word) ? std::numeric_limits<double>::infinity() : 0.0;
    }
    return negative ? -value : value;
}

}  // namespace gpuipm::mps
