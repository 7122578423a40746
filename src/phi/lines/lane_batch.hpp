#pragma once

// Moves a batch of lines into and out of slots. A slot holds one entry of every line in the batch.

#include <algorithm>
#include <span>

#include "algebra/lanes.hpp"
#include "phi/lines/line_transform.hpp"

namespace tarry::phi {

/// Two groups of lines. A Fourier transform takes them as real and imaginary parts.
template <class V>
struct Slot {
  V re;
  V im;
};

/// The slot of one entry of the lines, and a factor that it takes on its way out.
struct Port {
  std::ptrdiff_t slot = 0;
  double factor = 1;
};

TARRY_LANEWISE void transpose(Narrow (&rows)[4]) {
  Narrow pairs[4];
  for (int i = 0; i < 4; i += 2) {
    pairs[i] = TARRY_SHUFFLE(rows[i], rows[i + 1], 0, 4, 2, 6);
    pairs[i + 1] = TARRY_SHUFFLE(rows[i], rows[i + 1], 1, 5, 3, 7);
  }
  for (int i = 0; i < 2; ++i) {
    rows[i] = TARRY_SHUFFLE(pairs[i], pairs[i + 2], 0, 1, 4, 5);
    rows[i + 2] = TARRY_SHUFFLE(pairs[i], pairs[i + 2], 2, 3, 6, 7);
  }
}

TARRY_LANEWISE void transpose(Wide (&rows)[8]) {
  // Three rounds that each deal two rows into their even and odd entries.
#pragma GCC unroll 3
  for (int round = 0; round < 3; ++round) {
    Wide dealt[8];
#pragma GCC unroll 4
    for (std::ptrdiff_t i = 0; i < 4; ++i) {
      const Wide& a = rows[2 * i];
      const Wide& b = rows[2 * i + 1];
      dealt[i] = TARRY_SHUFFLE(a, b, 0, 2, 4, 6, 8, 10, 12, 14);
      dealt[i + 4] = TARRY_SHUFFLE(a, b, 1, 3, 5, 7, 9, 11, 13, 15);
    }
#pragma GCC unroll 8
    for (int i = 0; i < 8; ++i) rows[i] = dealt[i];
  }
}

/// How many of the `left` lines the next batch takes. It leaves the last batch a whole group.
template <class V>
constexpr std::ptrdiff_t batch_size(std::ptrdiff_t left) {
  constexpr std::ptrdiff_t lanes = lane_count<V>;
  return left <= 2 * lanes ? left : std::min(2 * lanes, left - lanes);
}

/// Fetches the next batch, entry by entry, while this one is being transformed. Otherwise memory
/// and arithmetic would take turns. A burst of fetches would stall, so they are spread evenly.
template <class V>
class Forerunner {
 public:
  /// It fetches nothing.
  Forerunner() = default;
  /// It fetches `entries` while the calls of `advance` add up to `slots`.
  Forerunner(Lines<const double> in, Lines<const double> out, std::ptrdiff_t entries,
             std::ptrdiff_t slots)
      : in_(swept(in)),
        out_(swept(out)),
        entries_(entries),
        slots_(slots),
        is_apart_(in.data != out.data) {}

  /// Says that so many slots have been worked on.
  TARRY_LANEWISE void advance(std::ptrdiff_t slots) {
    for (owed_ += slots * entries_; owed_ >= slots_; owed_ -= slots_) {
      fetch(in_);
      if (is_apart_) fetch(out_);
    }
  }

 private:
  static constexpr std::ptrdiff_t lines = 2 * lane_count<V>;

  /// Lines that are contiguous follow one another, so together they are one stretch of memory.
  static Lines<const double> swept(Lines<const double> batch) {
    return {batch.data, batch.gap == 1 ? batch.step : lines, 1};
  }
  TARRY_LANEWISE static void fetch(Lines<const double>& next) {
    for (std::ptrdiff_t at = 0; at < lines; at += doubles_per_cache_line)
      prefetch<2>(next.data, at);
    next.data += next.step;
  }

  Lines<const double> in_;
  Lines<const double> out_;
  std::ptrdiff_t entries_ = 0;
  std::ptrdiff_t slots_ = 1;
  std::ptrdiff_t owed_ = 0;
  bool is_apart_ = false;
};

// A batch of fewer lines than two groups lets the groups overlap, and so do the last two blocks
// along a line. That spares all masks, and is safe in place because a batch is read before it is
// written.

template <class V>
TARRY_LANEWISE void load_batch(Lines<const double> in, std::ptrdiff_t count,
                               std::span<const Port> ports, Slot<V>* slots) {
  constexpr std::ptrdiff_t lanes = lane_count<V>;
  const std::ptrdiff_t size = std::ssize(ports);
  if (count >= lanes && in.gap == 1) {
    const double* entry = in.data;
    for (const Port& port : ports) {
      slots[port.slot] = {load<V>(entry), load<V>(entry + count - lanes)};
      entry += in.step;
    }
  } else if (count >= lanes && in.step == 1 && size >= lanes) {
    for (std::ptrdiff_t next = 0; next < size; next += lanes) {
      const std::ptrdiff_t i = std::min(next, size - lanes);
#pragma GCC unroll 2
      for (int second = 0; second < 2; ++second) {
        const double* corner = in.data + i + (second ? (count - lanes) * in.gap : 0);
        V block[lanes];
#pragma GCC unroll 8
        for (int k = 0; k < lanes; ++k) block[k] = load<V>(corner + k * in.gap);
        transpose(block);
#pragma GCC unroll 8
        for (int k = 0; k < lanes; ++k) {
          Slot<V>& slot = slots[ports[i + k].slot];
          (second ? slot.im : slot.re) = block[k];
        }
      }
    }
  } else {
    for (std::ptrdiff_t i = 0; i < size; ++i) {
      slots[ports[i].slot] = Slot<V>{};
      auto* entries = reinterpret_cast<double*>(slots + ports[i].slot);
      for (std::ptrdiff_t line = 0; line < count; ++line) {
        const std::ptrdiff_t lane = line < lanes ? line : line + 2 * lanes - count;
        entries[lane] = in.data[i * in.step + line * in.gap];
      }
      // Where the groups overlap, both must hold the line, since `store_batch` may take either.
      for (std::ptrdiff_t line = count - lanes; line >= 0 && line < lanes; ++line) {
        entries[line + 2 * lanes - count] = entries[line];
      }
    }
  }
}

template <class V>
TARRY_LANEWISE void store_batch(const Slot<V>* slots, std::span<const Port> ports,
                                Lines<double> out, std::ptrdiff_t count) {
  constexpr std::ptrdiff_t lanes = lane_count<V>;
  const std::ptrdiff_t size = std::ssize(ports);
  if (count >= lanes && out.gap == 1) {
    double* entry = out.data;
    for (const auto [slot, factor] : ports) {
      store(entry, factor * slots[slot].re);
      store(entry + count - lanes, factor * slots[slot].im);
      entry += out.step;
    }
  } else if (count >= lanes && out.step == 1 && size >= lanes) {
    for (std::ptrdiff_t next = 0; next < size; next += lanes) {
      const std::ptrdiff_t i = std::min(next, size - lanes);
      V first[lanes];
      V second[lanes];
#pragma GCC unroll 8
      for (int k = 0; k < lanes; ++k) {
        const auto [slot, factor] = ports[i + k];
        first[k] = factor * slots[slot].re;
        second[k] = factor * slots[slot].im;
      }
      transpose(first);
      transpose(second);
#pragma GCC unroll 8
      for (int k = 0; k < lanes; ++k) {
        store(out.data + i + k * out.gap, first[k]);
        store(out.data + i + (count - lanes + k) * out.gap, second[k]);
      }
    }
  } else {
    for (std::ptrdiff_t i = 0; i < size; ++i) {
      const auto* entries = reinterpret_cast<const double*>(slots + ports[i].slot);
      for (std::ptrdiff_t line = 0; line < count; ++line) {
        const std::ptrdiff_t lane = line < lanes ? line : line + 2 * lanes - count;
        out.data[i * out.step + line * out.gap] = ports[i].factor * entries[lane];
      }
    }
  }
}

}  // namespace tarry::phi
