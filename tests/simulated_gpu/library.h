// What the stand-ins for NVIDIA's libraries share: checks of their arguments, and a real factorisation.
#pragma once

#include <algorithm>
#include <cmath>
#include <map>
#include <memory>
#include <string>
#include <utility>
#include <vector>

// Answered by Machine.answer in machine.py.
extern "C" long long (*ask_machine)(const char* question, const char* text, long long number);
long long (*ask_machine)(const char* question, const char* text, long long number) = nullptr;

namespace {

constexpr int ALLOC_FAILED = 2, INVALID_VALUE = 3;  // the same in all three libraries

struct Refusal {
    int status;
    std::string reason;
};

inline long long ask(const char* question, long long number = 0, const char* text = "") {
    return ask_machine(question, text, number);
}

inline void require(bool holds, const std::string& reason) {
    if (!holds) throw Refusal{INVALID_VALUE, reason};
}

// The body of a library call: its status is that of an injected fault or of a refusal, or else 0.
template <class Status, class Body>
Status guarded(const char* function, Body body) {
    if (const long long injected = ask("call", 0, function)) return Status(injected);
    try {
        body();
        return Status(0);
    } catch (const Refusal& refusal) {
        if (refusal.status == INVALID_VALUE) ask("refuse", 0, (function + (": " + refusal.reason)).c_str());
        return Status(refusal.status);
    }
}

template <class T>
void require_on_device(const T* pointer, long long count, const std::string& name) {
    const long long bytes = ask("extent", reinterpret_cast<long long>(pointer));
    require(bytes >= 0, name + " is not live memory of the current GPU");
    require(bytes >= count * static_cast<long long>(sizeof(T)), name + " is too short");
}

inline void require_on_host(const void* pointer, const std::string& name) {
    require(pointer && ask("extent", reinterpret_cast<long long>(pointer)) < 0, name + " must be on the host");
}

// Whatever a library hands out. It counts as a leak until it is destroyed.
struct Object {
    long long gpu = ask("gpu"), reserved = 0;

    virtual ~Object() { ask("reserve", -reserved); }

    void reserve(long long bytes) {
        if (!ask("reserve", bytes)) throw Refusal{ALLOC_FAILED, ""};
        reserved += bytes;
    }
};

std::map<const void*, Object*> objects;

template <class T>
T* create() {
    T* made = new T;
    objects[made] = made;
    ask("objects", 1);
    return made;
}

template <class T>
T& live(T* object) {
    require(objects.count(object) && dynamic_cast<T*>(objects[object]), "an object is dead or of the wrong kind");
    require(object->gpu == ask("gpu"), "an object belongs to another GPU");
    return *object;
}

template <class T>
void destroy(T* object) {
    delete &live(object);
    objects.erase(object);
    ask("objects", -1);
}

struct Handle : Object {
    void* stream = nullptr;

    void start_work() const {
        require(reinterpret_cast<long long>(stream) == ask("stream"), "the handle is not on the current stream");
    }
};

// A symmetric matrix in compressed rows, both triangles stored.
struct Pattern {
    std::vector<int> start, index;

    Pattern() = default;

    Pattern(long long n, long long nonzeros, const int* row_start, const int* column) {
        require(n > 0, "the matrix has no rows");
        require_on_device(row_start, n + 1, "the row starts");
        require_on_device(column, nonzeros, "the column indices");
        start.assign(row_start, row_start + n + 1);
        index.assign(column, column + nonzeros);
        require(start[0] == 0 && start[n] == nonzeros && std::is_sorted(start.begin(), start.end()), "bad row starts");
        for (int i = 0; i < n; ++i)
            for (int p = start[i]; p < start[i + 1]; ++p)
                if (index[p] < 0 || index[p] >= n || (p > start[i] && index[p] <= index[p - 1]))
                    require(false, "indices are unsorted, repeated or out of range");
    }

    int size() const { return int(start.size()) - 1; }

    void require_same(const Pattern& other) const {
        require(start == other.start && index == other.index, "the pattern is not the one that was analysed");
    }

    void require_symmetric(const double* value) const {
        require_on_device(value, index.size(), "the values");
        std::vector<int> next(start);
        for (int i = 0; i < size(); ++i)
            for (int p = start[i]; p < start[i + 1]; ++p) {
                const int j = index[p], q = next[j]++;
                if (q >= start[j + 1] || index[q] != i || value[q] < value[p] || value[q] > value[p])
                    require(false, "the matrix is not symmetric with both triangles stored");
            }
    }
};

// L D L', one row at a time. Row order[k] of the matrix is pivot k; with no order, it is row k.
struct Ldl {
    Pattern pattern;
    std::vector<int> order, rank;
    std::vector<std::vector<int>> in_row, in_column;  // of L, without its diagonal
    std::vector<std::vector<double>> column_values;
    std::vector<double> pivots;
    long long nonzeros;

    explicit Ldl(Pattern given, std::vector<int> pivot_order = {})
        : pattern(std::move(given)), order(std::move(pivot_order)), rank(pattern.size()) {
        const int n = pattern.size();
        while (int(order.size()) < n) order.push_back(order.size());
        for (int k = 0; k < n; ++k) rank[order[k]] = k;
        in_row.resize(n), in_column.resize(n), column_values.resize(n), pivots.resize(n);
        nonzeros = n;
        std::vector<int> seen_by(n, -1);
        for (int i = 0; i < n; ++i) {
            // A column's first row is its parent in the elimination tree.
            for (int p = pattern.start[order[i]]; p < pattern.start[order[i] + 1]; ++p)
                for (int j = rank[pattern.index[p]]; j < i && seen_by[j] != i; j = in_column[j][0]) {
                    seen_by[j] = i;
                    in_row[i].push_back(j);
                    in_column[j].push_back(i);
                }
            std::sort(in_row[i].begin(), in_row[i].end());
            nonzeros += in_row[i].size();
        }
    }

    // `accept` may change a pivot. Returns the first that it refuses, or -1.
    template <class Accept>
    int factorize(const double* value, Accept accept) {
        pattern.require_symmetric(value);
        std::vector<double> row(pattern.size());
        for (auto& values : column_values) values.clear();
        for (int i = 0; i < pattern.size(); ++i) {
            for (int p = pattern.start[order[i]]; p < pattern.start[order[i] + 1]; ++p)
                if (const int j = rank[pattern.index[p]]; j <= i) row[j] = value[p];
            double pivot = std::exchange(row[i], 0);
            for (const int j : in_row[i]) {
                const double entry = std::exchange(row[j], 0), multiplier = entry / pivots[j];
                for (std::size_t q = 0; q < column_values[j].size(); ++q)
                    row[in_column[j][q]] -= column_values[j][q] * entry;
                column_values[j].push_back(multiplier);
                pivot -= multiplier * entry;
            }
            if (!accept(pivot)) return i;
            pivots[i] = pivot;
        }
        return -1;
    }

    void solve(const double* b, double* out) const {
        const int n = pattern.size();
        require_on_device(b, n, "the right-hand side");
        require_on_device(out, n, "the solution");
        require(b != out, "the solution is the right-hand side");
        std::vector<double> x(n);
        for (int k = 0; k < n; ++k) x[k] = b[order[k]];
        for (int j = 0; j < n; ++j)
            for (std::size_t q = 0; q < in_column[j].size(); ++q) x[in_column[j][q]] -= column_values[j][q] * x[j];
        for (int j = n - 1; j >= 0; --j) {
            x[j] /= pivots[j];
            for (std::size_t q = 0; q < in_column[j].size(); ++q) x[j] -= column_values[j][q] * x[in_column[j][q]];
            out[order[j]] = x[j];
        }
    }
};

}  // namespace
