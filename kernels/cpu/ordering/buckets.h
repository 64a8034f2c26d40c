// Nodes by a small integer key; the last one in comes out first.
#pragma once

#include <algorithm>
#include <vector>

namespace gpuipm {

class Buckets {
public:
    Buckets(int nodes, int keys) : head_(keys, -1), links_(nodes) {}

    void insert(int node, int key) {
        key = std::min(key, int(head_.size()) - 1);
        links_[node] = {head_[key], ~key};
        if (head_[key] >= 0) links_[head_[key]].before = node;
        head_[key] = node;
        lowest_ = std::min(lowest_, key);
    }

    void remove(int node) {
        const auto [after, before] = links_[node];
        (before < 0 ? head_[~before] : links_[before].after) = after;
        if (after >= 0) links_[after].before = before;
    }

    int first() {
        while (head_[lowest_] < 0) ++lowest_;
        return head_[lowest_];
    }

private:
    struct Links {
        int after, before;  // at the head of a bucket, `before` is the complement of the key
    };
    std::vector<int> head_;
    std::vector<Links> links_;
    int lowest_ = 0;
};

}  // namespace gpuipm
