#include "lp/scan.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

namespace gpuipm::lp {
namespace {

using mps::is_blank;

constexpr std::size_t kTokensPerPoll = 1 << 14;
constexpr std::size_t kBytesPerToken = 4, kMostReserved = 1 << 26;
constexpr std::size_t kWordsPerLookup = 32;  // looked up together, so that their cache misses overlap

constexpr std::array<bool, 256> kEndsName = [] {
    std::array<bool, 256> table{};
    for (const char c : std::string_view(" \t\n\v\f\r\\:<>=+-*^[]")) table[static_cast<unsigned char>(c)] = true;
    return table;
}();

bool ends_name(char c) { return kEndsName[static_cast<unsigned char>(c)]; }
bool is_digit(char c) { return c >= '0' && c <= '9'; }
bool is_sign(char c) { return c == '+' || c == '-'; }
char lowered(char c) { return c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c; }

// The length of the keyword's spelling at the start of the text, or 0.
std::size_t spelt(std::string_view keyword, std::string_view text) {
    std::size_t at = 0;
    for (const char c : keyword) {
        const std::size_t before = at;
        if (c == ' ')
            at = std::min(text.find_first_not_of(" \t", at), text.size());
        else if (at < text.size() && lowered(text[at]) == c)
            ++at;
        if (at == before) return 0;
    }
    return at;
}

struct Token {
    char kind;
    std::size_t begin, end, line;
};

// Yields the tokens one by one, with each colon merged into its label and each sign still apart.
class Lexer {
public:
    Lexer(std::string_view text, const std::vector<std::string>& keywords) : text_(text) {
        for (const std::string& keyword : keywords) {
            if (keyword.find_first_of(" -") == std::string::npos) continue;
            phrases_.push_back(keyword);
            opens_phrase_[static_cast<unsigned char>(keyword.front())] = true;
        }
        skip_space();
    }

    void read(Token& token) {
        token.begin = at_;
        token.line = line_;
        token.kind = at_ == text_.size() ? '.' : take();
        token.end = at_;
        skip_space();
        if ((token.kind == 'v' || token.kind == 'n') && accept(':')) {
            token.kind = 'l';
            skip_space();
        }
    }

private:
    char peek(std::size_t ahead = 0) const { return at_ + ahead < text_.size() ? text_[at_ + ahead] : '\n'; }

    bool accept(char c) {
        const bool found = peek() == c;
        at_ += found;
        return found;
    }

    void skip_space() {
        while (at_ < text_.size()) {
            if (text_[at_] == '\\')
                at_ = std::min(text_.find('\n', at_), text_.size());
            else if (is_blank(text_[at_]))
                line_ += text_[at_++] == '\n';
            else
                break;
        }
    }

    void skip_digits() {
        while (is_digit(peek())) ++at_;
    }

    // Moves past one token and returns its kind.
    char take() {
        const char c = peek();
        if (is_digit(c) || (c == '.' && is_digit(peek(1)))) return take_number();
        if (!ends_name(c) && c != '/' && c != '.' && c != ',') return take_phrase() ? 'v' : take_name();
        ++at_;
        if (c == '-' && accept('>')) return 'i';
        if (c == '=' && accept('<')) return '<';
        if (c == '=' && accept('>')) return '>';
        if (c == '<' || c == '>' || c == '=') accept('=');
        return c == '.' || c == ',' ? '?' : c;
    }

    char take_number() {
        skip_digits();
        if (accept('.')) skip_digits();
        if (const std::size_t mark = 1 + is_sign(peek(1)); lowered(peek()) == 'e' && is_digit(peek(mark))) {
            at_ += mark;
            skip_digits();
        }
        if (peek() != ',' || !is_digit(peek(1))) return 'n';
        while (is_digit(peek()) || peek() == '.' || peek() == ',') ++at_;
        return '?';
    }

    bool take_phrase() {
        if (!opens_phrase_[static_cast<unsigned char>(lowered(peek()))]) return false;
        for (const std::string_view phrase : phrases_) {
            const std::size_t length = spelt(phrase, text_.substr(at_));
            if (const char after = peek(length); length > 0 && (is_blank(after) || after == ':' || after == '\\')) {
                at_ += length;
                return true;
            }
        }
        return false;
    }

    // A name may end in, or hold, an index in brackets, as in x[1,-2]. The words for infinity are numbers.
    char take_name() {
        const std::size_t begin = at_;
        for (;;) {
            while (!ends_name(peek())) ++at_;
            if (peek() != '[') break;
            std::size_t length = 1;
            for (char c; c = peek(length), !is_blank(c) && c != '\\' && c != '[' && c != ']';) ++length;
            if (peek(length) != ']') break;
            at_ += length + 1;
        }
        const std::string_view name = text_.substr(begin, at_ - begin);
        return spelt("inf", name) == name.size() || spelt("infinity", name) == name.size() ? 'n' : 'v';
    }

    std::string_view text_;
    std::vector<std::string_view> phrases_;
    std::array<bool, 256> opens_phrase_{};
    std::size_t at_ = 0, line_ = 1;
};

// The kind of a token that a sign is merged into, or 0 if it takes none.
char signed_kind(char kind) { return kind == 'n' ? 'N' : kind == 'v' ? 'V' : kind == '[' ? '{' : 0; }

std::int8_t keyword_of(std::string_view word, const std::vector<std::string>& keywords) {
    const char initial = lowered(word.front());
    if (is_digit(initial)) return -1;
    for (std::size_t k = 0; k < keywords.size(); ++k)
        if (keywords[k][0] == initial && spelt(keywords[k], word) == word.size()) return static_cast<std::int8_t>(k);
    return -1;
}

}  // namespace

Tokens scan(std::string_view text, const std::vector<std::string>& keywords, const std::function<void()>& poll) {
    Tokens tokens;
    // Room that is never written costs nothing, whereas growing copies every token.
    const std::size_t room = std::min(text.size() / kBytesPerToken, kMostReserved);
    mps::reserve_large(tokens.start, room);
    mps::reserve_large(tokens.word, room);
    for (auto* bytes : {&tokens.kind, &tokens.is_negated, &tokens.opens_line}) mps::reserve_large(*bytes, room);
    mps::Vocabulary vocabulary(text, tokens.distinct);
    Lexer lexer(text, keywords);
    std::size_t line = 0, taken = 0;

    Token pair[2], *held = pair, *ahead = pair + 1;
    const auto advance = [&] {
        if (++taken % kTokensPerPoll == 0) poll();
        std::swap(held, ahead);
        lexer.read(*ahead);
    };
    std::array<std::pair<std::string_view, std::uint64_t>, kWordsPerLookup> waiting;
    std::size_t count = 0;
    const auto number_waiting = [&] {
        for (std::size_t k = 0; k < count; ++k) {
            const auto& [word, key] = waiting[k];
            tokens.word.push_back(vocabulary.number_of(word, key));
            if (tokens.keyword.size() < tokens.distinct.value.size()) tokens.keyword.push_back(keyword_of(word, keywords));
        }
        count = 0;
    };
    const auto add = [&](const Token& token, bool is_negated) {
        tokens.start.push_back(static_cast<std::int64_t>(token.begin));
        tokens.kind.push_back(static_cast<std::uint8_t>(token.kind));
        tokens.is_negated.push_back(is_negated);
        tokens.opens_line.push_back(token.line != line);
        line = token.line;
    };
    const auto keep = [&](const Token& token, bool is_negated) {
        add(token, is_negated);
        const std::string_view word = text.substr(token.begin, token.end - token.begin);
        waiting[count++] = {word, vocabulary.prepare(word)};
        if (count == kWordsPerLookup) number_waiting();
    };

    for (advance(); ahead->kind != '.';) {
        advance();
        bool is_negated = held->kind == '-';
        if (is_sign(held->kind)) {
            for (; is_sign(ahead->kind); advance()) is_negated ^= ahead->kind == '-';
            if (const char kind = signed_kind(ahead->kind)) {
                advance();
                held->kind = kind;
            }
        }
        const bool is_after_number = !tokens.kind.empty() && lowered(static_cast<char>(tokens.kind.back())) == 'n';
        if (!(held->kind == '*' && is_after_number && ahead->kind == 'v')) keep(*held, is_negated);
    }

    number_waiting();
    add(*ahead, false);
    tokens.word.push_back(static_cast<std::int32_t>(tokens.keyword.size()));
    tokens.distinct.begin.push_back(tokens.start.back());
    tokens.distinct.end.push_back(tokens.start.back());
    tokens.distinct.value.push_back(std::nan(""));
    tokens.keyword.push_back(-1);
    return tokens;
}

}  // namespace gpuipm::lp
