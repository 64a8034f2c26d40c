#include <nanobind/nanobind.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include <stdexcept>

#include "common/arrays.h"
#include "common/interrupt.h"
#include "common/sizes.h"
#include "lp/scan.h"

namespace gpuipm::lp {
namespace {

constexpr size_t kLetters = 256;
constexpr size_t kStepsPerPoll = 1 << 20;

nb::tuple scan_array(In<std::uint8_t> text, const std::vector<std::string>& keywords, nb::callable check) {
    Interrupt interrupt(check);
    Tokens tokens = without_gil([&] {
        return scan({reinterpret_cast<const char*>(text.data()), text.size()}, keywords, [&] { interrupt.poll(); });
    });
    return nb::make_tuple(to_numpy(std::move(tokens.start)), to_numpy(std::move(tokens.word)),
                          to_numpy(std::move(tokens.kind)), to_numpy(std::move(tokens.is_negated)),
                          to_numpy(std::move(tokens.opens_line)), to_numpy(std::move(tokens.distinct.begin)),
                          to_numpy(std::move(tokens.distinct.end)), to_numpy(std::move(tokens.distinct.value)),
                          to_numpy(std::move(tokens.keyword)));
}

// Runs a finite automaton, and returns its state after each letter. State s goes to moves[256 s + letter].
Owned<std::uint8_t> walk(In<std::uint8_t> letters, In<std::uint8_t> moves, std::uint8_t state, nb::callable check) {
    require_size(kLetters * kLetters, moves);
    Interrupt interrupt(check);
    Owned<std::uint8_t> states = empty_array<std::uint8_t>(letters.size());
    without_gil([&] {
        for (size_t k = 0; k < letters.size(); ++k) {
            if (k % kStepsPerPoll == 0) interrupt.poll();
            states(k) = state = moves(kLetters * state + letters(k));
        }
    });
    return states;
}

// Returns the spans [begin, end) of the text, each followed by a newline.
Owned<std::uint8_t> lines_of(In<std::uint8_t> text, In<std::int64_t> begin, In<std::int64_t> end) {
    require_size(begin.size(), end);
    return to_numpy(without_gil([&] {
        std::vector<std::uint8_t> lines;
        for (size_t k = 0; k < begin.size(); ++k) {
            if (begin(k) < 0 || begin(k) > end(k) || size_t(end(k)) > text.size())
                throw std::out_of_range("a span lies outside the text");
            lines.insert(lines.end(), text.data() + begin(k), text.data() + end(k));
            lines.push_back('\n');
        }
        return lines;
    }));
}

}  // namespace
}  // namespace gpuipm::lp

NB_MODULE(lp, m) {
    using namespace nanobind::literals;
    m.def("scan", &gpuipm::lp::scan_array, "text"_a, "keywords"_a, "check"_a);
    m.def("walk", &gpuipm::lp::walk, "letters"_a, "moves"_a, "state"_a, "check"_a);
    m.def("lines_of", &gpuipm::lp::lines_of, "text"_a, "begin"_a, "end"_a);
}
