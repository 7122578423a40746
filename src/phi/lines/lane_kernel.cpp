#include "phi/lines/lane_kernel.hpp"

#include "phi/lines/lane_fft.hpp"

namespace tarry::phi {
namespace {

/// Writes entries k and size - k of the twisted sequence, from the same entries of the plain one.
template <class V>
TARRY_LANEWISE void twist_pair(Phase phase, const Slot<V>& low, const Slot<V>& high,
                               Slot<V>& twisted_low, Slot<V>& twisted_high) {
  const Slot<V> sum = low + times_i(high);
  const Slot<V> difference = low - times_i(high);
  twisted_low = phase * sum;
  twisted_high = conjugate(phase) * difference;
}

template <class V>
TARRY_LANEWISE void twist(const Sweep& sweep, Slot<V>* x) {
  const std::ptrdiff_t n = sweep.size;
  for (std::ptrdiff_t k = 1; 2 * k <= n; ++k) {
    twist_pair(sweep.phases[k], x[k], x[n - k], x[k], x[n - k]);
  }
}

template <class V>
TARRY_LANEWISE void untwist(const Sweep& sweep, Slot<V>* x) {
  for (std::size_t k = 0; k < sweep.phases.size(); ++k) {
    Slot<V>& low = x[sweep.pairs[2 * k]];
    Slot<V>& high = x[sweep.pairs[2 * k + 1]];
    const Slot<V> forward = sweep.phases[k] * low;
    const Slot<V> backward = conjugate(sweep.phases[k]) * high;
    // A frequency that is its own opposite keeps the value written last.
    high = times_i(forward - backward);
    low = forward + backward;
  }
}

/// Reads lines that lie side by side as if they had been loaded, with point i in slot i.
template <class V>
struct Unloaded {
  Lines<const double> lines;
  std::ptrdiff_t first_point;
  std::ptrdiff_t second_group;

  TARRY_LANEWISE Slot<V> operator[](std::ptrdiff_t i) const {
    const double* entry = lines.data + (i - first_point) * lines.step;
    return {load<V>(entry), load<V>(entry + second_group)};
  }
};

/// `from` is `x` itself, or `Unloaded`.
template <bool Sine, class V, class From>
TARRY_LANEWISE void split(const Sweep& sweep, const From from, Slot<V>* x, Forerunner<V>& ahead) {
  const std::ptrdiff_t n = sweep.size;
  const Phase* phases = sweep.phases.data();
  const Slot<V> middle = 2.0 * from[n];
  if constexpr (Sine) {
    x[0] = copy_of(middle);
  } else {
    x[n] = from[0] + from[2 * n];
    x[0] = from[0] - from[2 * n];
    x[2 * n] = copy_of(middle);
  }
  for (std::ptrdiff_t k = 1; 2 * k <= n; ++k) {
    ahead.advance(4);
    const Slot<V> outer_sum = from[k] + from[2 * n - k];
    const Slot<V> outer_difference = from[k] - from[2 * n - k];
    const Slot<V> inner_sum = from[n - k] + from[n + k];
    const Slot<V> inner_difference = from[n - k] - from[n + k];
    x[n + k] = copy_of(Sine ? outer_difference : outer_sum);
    x[2 * n - k] = copy_of(Sine ? inner_difference : inner_sum);
    twist_pair(phases[k], Sine ? inner_sum : outer_difference, Sine ? outer_sum : inner_difference,
               x[k], x[n - k]);
  }
}

template <bool Sine, class V>
TARRY_LANEWISE void extend(const Sweep& sweep, Slot<V>* x) {
  const std::ptrdiff_t n = sweep.size;
  if constexpr (Sine) {
    x[0] = Slot<V>{};
    x[n] = Slot<V>{};
  }
  for (std::ptrdiff_t k = 1; k < n; ++k) {
    // The Fourier transform of an odd sequence is its sine transform divided by i.
    if constexpr (Sine) x[k] = times_i(x[k]);
    x[2 * n - k] = (Sine ? -1.0 : 1.0) * x[k];
  }
}

template <class V>
TARRY_LANEWISE void move_slots(const Sweep& sweep, Slot<V>* x) {
  const std::span<const Move> moves = sweep.moves;
  for (const Move& move : moves.first(sweep.size)) x[move.to] = move.factor * x[move.from];
  for (const Move& move : moves.subspan(sweep.size))
    x[move.to] = x[move.to] + move.factor * x[move.from];
}

template <class V>
TARRY_LANEWISE void fourier_stage(const Sweep& sweep, Slot<V>* x, Forerunner<V>& ahead) {
  switch (sweep.radix) {
    case 2:
      return butterflies<2>(sweep, x, ahead);
    case 3:
      return butterflies<3>(sweep, x, ahead);
    case 4:
      return butterflies<4>(sweep, x, ahead);
    case 5:
      return butterflies<5>(sweep, x, ahead);
    case 8:
      return butterflies<8>(sweep, x, ahead);
    default:
      return butterflies<0>(sweep, x, ahead);
  }
}

template <class V>
TARRY_LANEWISE void run_sweep(const Sweep& sweep, Slot<V>* x, Forerunner<V>& ahead) {
  switch (sweep.kind) {
    case Sweep::Kind::butterflies:
      return fourier_stage(sweep, x, ahead);
    case Sweep::Kind::twist:
      return twist(sweep, x);
    case Sweep::Kind::untwist:
      return untwist(sweep, x);
    case Sweep::Kind::split_sine:
      return split<true>(sweep, x, x, ahead);
    case Sweep::Kind::split_cosine:
      return split<false>(sweep, x, x, ahead);
    case Sweep::Kind::extend_sine:
      return extend<true>(sweep, x);
    case Sweep::Kind::extend_cosine:
      return extend<false>(sweep, x);
    case Sweep::Kind::move:
      return move_slots(sweep, x);
  }
}

/// Loads a batch, within the first sweep where it can. Returns the sweeps that are left.
template <class V>
TARRY_LANEWISE std::span<const Sweep> begin_batch(const LaneProgram& program,
                                                  Lines<const double> in, std::ptrdiff_t count,
                                                  Slot<V>* slots, Forerunner<V>& ahead) {
  const std::span<const Sweep> sweeps = program.sweeps;
  const std::ptrdiff_t second_group = count - lane_count<V>;
  if (in.gap == 1 && second_group >= 0 && !sweeps.empty()) {
    if (sweeps[0].kind == Sweep::Kind::split_sine) {
      split<true>(sweeps[0], Unloaded<V>{in, 1, second_group}, slots, ahead);
      return sweeps.subspan(1);
    }
    if (sweeps[0].kind == Sweep::Kind::split_cosine) {
      split<false>(sweeps[0], Unloaded<V>{in, 0, second_group}, slots, ahead);
      return sweeps.subspan(1);
    }
  }
  load_batch<V>(in, count, program.inputs, slots);
  return sweeps;
}

/// What one batch reports to its `Forerunner` in all.
std::ptrdiff_t slots_worked_on(const LaneProgram& program) {
  std::ptrdiff_t slots = 0;
  for (const Sweep& sweep : program.sweeps) {
    if (sweep.kind == Sweep::Kind::butterflies) slots += sweep.size;
    if (sweep.kind == Sweep::Kind::split_sine || sweep.kind == Sweep::Kind::split_cosine)
      slots += 2 * sweep.size;
  }
  return std::max<std::ptrdiff_t>(slots, 1);
}

template <class V>
TARRY_LANEWISE void run_batches(const LaneProgram& program, Lines<const double> in,
                                Lines<double> out, std::ptrdiff_t count, double* scratch) {
  auto* slots = reinterpret_cast<Slot<V>*>(scratch);
  const std::ptrdiff_t work = slots_worked_on(program);
  for (std::ptrdiff_t line = 0, batch = 0; line < count; line += batch) {
    batch = batch_size<V>(count - line);
    const std::ptrdiff_t next = line + batch;
    const bool is_last = next == count;
    Forerunner<V> ahead({in.data + (is_last ? in.onward : next * in.gap), in.step, in.gap},
                        {out.data + (is_last ? out.onward : next * out.gap), out.step, out.gap},
                        is_last && in.onward == 0 ? 0 : std::ssize(program.inputs), work);
    const Lines<const double> first{in.data + line * in.gap, in.step, in.gap};
    for (const Sweep& sweep : begin_batch(program, first, batch, slots, ahead))
      run_sweep(sweep, slots + sweep.first, ahead);
    store_batch<V>(slots, program.outputs, {out.data + line * out.gap, out.step, out.gap}, batch);
  }
}

TARRY_VECTORISED void run_narrow(const LaneProgram& program, Lines<const double> in,
                                 Lines<double> out, std::ptrdiff_t count, double* scratch) {
  run_batches<Narrow>(program, in, out, count, scratch);
}

TARRY_WIDE void run_wide(const LaneProgram& program, Lines<const double> in, Lines<double> out,
                         std::ptrdiff_t count, double* scratch) {
  run_batches<Wide>(program, in, out, count, scratch);
}

}  // namespace

void run_lanes(const LaneProgram& program, Width width, Lines<const double> in, Lines<double> out,
               std::ptrdiff_t count, double* scratch) {
  (width == Width::wide ? run_wide : run_narrow)(program, in, out, count, scratch);
}

}  // namespace tarry::phi
