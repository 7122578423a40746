#include "delays/chain_rule.hpp"

#include <algorithm>
#include <tuple>

namespace tarry {

ChainRule::ChainRule(Comm comm, std::size_t state_size) : comm_(std::move(comm)) {
  add_block(state_size);
}

const ChainRule::Block& ChainRule::add_block(std::size_t size) {
  const std::int64_t offset = blocks_.empty() ? 0 : blocks_.back().first(comm_.size());
  size_ += size;
  return blocks_.emplace_back(Block{offset, Ownership(comm_, size)});
}

const ChainRule::Block& ChainRule::define(const Couplings& values, std::size_t size) {
  for (Coupling term : values) {
    term.row += size_;
    definitions_.push_back(term);
  }
  return add_block(size);
}

void ChainRule::add_product(const Couplings& outer, Couplings inner, std::size_t size,
                            Couplings& sum) {
  const auto count = static_cast<std::int64_t>(size);
  const std::int64_t first = first_number(comm_, size);
  const auto is_remote = [&](const Coupling& entry) {
    return entry.column < first || entry.column >= first + count;
  };
  if (comm_.any(std::ranges::any_of(outer, is_remote))) {
    const std::int64_t offset = define(inner, size).first(0);
    for (Coupling entry : outer) {
      entry.column += offset;
      sum.push_back(entry);
    }
    return;
  }
  merge(inner);
  for (const Coupling& entry : outer) {
    const auto row = static_cast<std::size_t>(entry.column - first);
    for (const Coupling& term : std::ranges::equal_range(inner, row, {}, &Coupling::row))
      sum.push_back({entry.row, term.column, term.delay, entry.value * term.value, term.is_slope});
  }
}

Couplings ChainRule::total(Couplings terms) {
  for (Coupling& term : terms) term.row = 0;
  merge(terms);
  const Block parts = define(terms, 1);
  if (comm_.size() == 1) return {{0, parts.first(0), 0, 1}};
  terms.clear();
  for (int rank = 0; rank < comm_.size() && comm_.is_root(); ++rank)
    terms.push_back({0, parts.first(rank), 0, 1});
  return {{0, define(terms, comm_.is_root() ? 1 : 0).first(0), 0, 1}};
}

Couplings ChainRule::finish(Couplings rows) const {
  rows.insert(rows.end(), definitions_.begin(), definitions_.end());
  // Each block's share on each rank moves as a whole.
  const auto ranks = static_cast<std::size_t>(comm_.size());
  std::vector<std::int64_t> old_starts(blocks_.size() * ranks);
  std::vector<std::int64_t> new_starts(old_starts.size());
  std::int64_t next = 0;
  for (int rank = 0; rank < comm_.size(); ++rank) {
    for (std::size_t i = 0; i < blocks_.size(); ++i) {
      const Block& block = blocks_[i];
      old_starts[i * ranks + rank] = block.first(rank);
      new_starts[i * ranks + rank] = next;
      next += block.first(rank + 1) - block.first(rank);
    }
  }
  for (Coupling& term : rows) {
    const auto share = std::ranges::upper_bound(old_starts, term.column) - 1;
    term.column += new_starts[static_cast<std::size_t>(share - old_starts.begin())] - *share;
  }
  return rows;
}

void merge(Couplings& terms) {
  const auto key = [](const Coupling& term) {
    return std::tie(term.row, term.column, term.delay, term.is_slope);
  };
  const auto precedes = [&](const Coupling& a, const Coupling& b) { return key(a) < key(b); };
  if (!std::ranges::is_sorted(terms, precedes)) std::ranges::sort(terms, precedes);
  std::size_t kept = 0;
  for (const Coupling& term : terms) {
    if (kept > 0 && key(terms[kept - 1]) == key(term)) {
      terms[kept - 1].value += term.value;
    } else {
      terms[kept++] = term;
    }
  }
  terms.resize(kept);
  std::erase_if(terms, [](const Coupling& term) { return term.value == 0; });
}

}  // namespace tarry
