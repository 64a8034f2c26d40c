#include <nanobind/nanobind.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string_view.h>
#include <nanobind/stl/vector.h>

#include "common/arrays.h"
#include "common/interrupt.h"
#include "mps/tokenise.h"

namespace gpuipm::mps {
namespace {

using Columns = std::vector<std::pair<std::int64_t, std::int64_t>>;

nb::tuple tokenise_array(In<std::uint8_t> text, std::string_view comment_marks, const Columns& columns,
                         nb::callable check) {
    std::vector<Field> fields;
    for (const auto& [begin, end] : columns) fields.push_back({begin, end});
    Interrupt interrupt(check);
    Tokens tokens;
    {
        nb::gil_scoped_release released;
        tokens = tokenise({reinterpret_cast<const char*>(text.data()), text.size()}, comment_marks, fields,
                          [&] { interrupt.poll(); });
    }
    return nb::make_tuple(to_numpy(std::move(tokens.line_start)), to_numpy(std::move(tokens.line_number)),
                          to_numpy(std::move(tokens.line_indent)), to_numpy(std::move(tokens.words)),
                          to_numpy(std::move(tokens.distinct.begin)), to_numpy(std::move(tokens.distinct.end)),
                          to_numpy(std::move(tokens.distinct.value)));
}

}  // namespace
}  // namespace gpuipm::mps

NB_MODULE(mps, m) {
    using namespace nanobind::literals;
    m.def("tokenise", &gpuipm::mps::tokenise_array, "text"_a, "comment_marks"_a, "fields"_a, "check"_a);
}
