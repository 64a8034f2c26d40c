// Lets a long kernel honour Ctrl-C and the time limit while it runs without the GIL.
#pragma once

#include <nanobind/nanobind.h>

#include <chrono>

namespace gpuipm {

class Interrupt {
public:
    // `check` is a Python callable that raises to stop the kernel, such as Deadline.check.
    explicit Interrupt(nanobind::handle check) : check_(check), next_(Clock::now() + kInterval) {}

    // Throws nanobind::python_error. Costs a clock read; call it on the thread that entered the kernel.
    void poll() {
        if (Clock::now() < next_) return;
        nanobind::gil_scoped_acquire gil;
        if (PyErr_CheckSignals() != 0) throw nanobind::python_error();
        check_();
        next_ = Clock::now() + kInterval;
    }

private:
    using Clock = std::chrono::steady_clock;
    static constexpr std::chrono::milliseconds kInterval{50};

    nanobind::handle check_;
    Clock::time_point next_;
};

}  // namespace gpuipm
