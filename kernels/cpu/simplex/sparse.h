// Sparse containers of the simplex kernels.
#pragma once

#include <algorithm>
#include <cstddef>
#include <functional>
#include <limits>
#include <vector>

namespace gpuipm::simplex {

constexpr double kInfinity = std::numeric_limits<double>::infinity();
constexpr double kNegligible = 1e-14;  // a solve drops smaller entries; the matrix is scaled to about 1
constexpr int kNone = -1;

// Called now and then by every long loop. It throws to stop the loop.
using Poll = std::function<void()>;

#pragma pack(push, 4)  // the solves are bound by memory traffic
struct Entry {
    int index;
    double value;
};
#pragma pack(pop)

// A sparse vector, in no order.
using Packed = std::vector<Entry>;

template <class T>
struct Span {
    T* first;
    T* last;
    T* begin() const { return first; }
    T* end() const { return last; }
    int size() const { return static_cast<int>(last - first); }
};

inline Span<const Entry> view(const Packed& vector) { return {vector.data(), vector.data() + vector.size()}; }

// Many growable lists in one pool. A list that outgrows its room moves to the pool's end, which
// invalidates every span.
template <class T>
class Lists {
public:
    // Empty lists, with room[k] places in list k.
    void reset(const std::vector<int>& room) {
        heads_.resize(room.size());
        used_ = 0;
        for (std::size_t k = 0; k < room.size(); ++k) {
            heads_[k] = {used_, 0, room[k]};
            used_ += room[k];
        }
        if (pool_.size() < used_) pool_.resize(used_);
    }

    int count() const { return static_cast<int>(heads_.size()); }
    int size(int k) const { return heads_[k].size; }
    Span<T> operator[](int k) { return {pool_.data() + heads_[k].start, pool_.data() + end_of(k)}; }
    Span<const T> operator[](int k) const {
        return {pool_.data() + heads_[k].start, pool_.data() + end_of(k)};
    }

    void append(int k, T item) {
        Head& head = heads_[k];
        if (head.size == head.room) relocate(head, 2 * head.size + 2);
        pool_[head.start + head.size++] = item;
    }

    // `item` points into list k. The list's last item takes its place.
    void erase(int k, T* item) { *item = pool_[heads_[k].start + --heads_[k].size]; }
    void clear(int k) { heads_[k].size = 0; }

private:
    struct Head {
        std::size_t start;
        int size, room;
    };

    std::size_t end_of(int k) const { return heads_[k].start + heads_[k].size; }

    void relocate(Head& head, int room) {
        if (pool_.size() < used_ + room) pool_.resize(used_ + used_ / 2 + room);
        std::copy_n(pool_.begin() + head.start, head.size, pool_.begin() + used_);
        head.start = used_;
        head.room = room;
        used_ += room;
    }

    std::vector<Head> heads_;
    std::vector<T> pool_;
    std::size_t used_ = 0;
};

// Fills `to` with `count` lists: the transpose of the lists line(0), ..., line(lines - 1).
template <class Line>
void transpose(int lines, Line line, int count, Lists<Entry>& to) {
    std::vector<int> room(count, 0);
    for (int k = 0; k < lines; ++k)
        for (const Entry& entry : line(k)) ++room[entry.index];
    to.reset(room);
    for (int k = 0; k < lines; ++k)
        for (const Entry& entry : line(k)) to.append(entry.index, {k, entry.value});
}

}  // namespace gpuipm::simplex
