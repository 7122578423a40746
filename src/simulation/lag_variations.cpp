#include "simulation/lag_variations.hpp"

#include <algorithm>
#include <deque>
#include <functional>
#include <numeric>

#include <tarry/error.hpp>

#include "expr/derivative.hpp"
#include "expr/pairs.hpp"
#include "expr/shift.hpp"
#include "model/times_and_places.hpp"
#include "simulation/pairs/pair_store.hpp"
#include "simulation/past_integral.hpp"
#include "simulation/point_reader.hpp"

namespace tarry::model {

/// The arguments of `LagVariations::fill`. `direction` has the changes of the lags before the one
/// in hand.
struct LagQuery {
  const StateData& state;
  HistoryFunction& past;
  const Links::Answer& change;
  const StateData& direction;

  void read_change(std::span<const std::size_t> entries, std::span<const double> times,
                   std::span<double> out) const {
    change ? change(entries, times, out) : std::fill(out.begin(), out.end(), 0.0);
  }

  /// The same where some of the times may be the present, whose change holds u' dt already.
  void read_change_or_present(std::span<const std::size_t> entries, std::span<const double> times,
                              std::span<double> out) const {
    read_change(entries, times, out);
    for (std::size_t i = 0; i < entries.size(); ++i) {
      if (times[i] != state.t) continue;
      double now = 0;
      if (direction.t != 0)
        past.sample_slopes(state.limit, entries.subspan(i, 1), times.subspan(i, 1), {&now, 1});
      out[i] = direction.present.owned[entries[i]] - now * direction.t;
    }
  }
};

/// The change of one lag.
class LagVariation {
 public:
  virtual ~LagVariation() = default;
  virtual void vary(const Lag& lag, const LagQuery& query, std::span<double> out) = 0;
};

namespace {

using expr::Graph;
using expr::Id;
using expr::Node;

Id change_of(Discretisation& space, Id id) {
  return expr::variation(space.model().graph, id, expr::Role::direction);
}

/// The term u'(a) da, for a leaf that reads an unknown at the time a.
class MovingTime {
 public:
  MovingTime(const std::shared_ptr<Discretisation>& space, DelayTable& table, const Node& leaf,
             EntryOrder order)
      : comm_(space->domain().comm()),
        order_(order),
        reads_state_(
            space->model().graph.reads(leaf.time(), expr::reads_present | expr::reads_past)),
        program_(space, {change_of(*space, expr::time_of(space->model().graph, leaf))}, &table),
        shifts_(space->domain().size()),
        slopes_(order.size(shifts_.size())) {}

  /// `find_slopes` writes u'(a), and is called on all ranks or on none.
  void add(const StateData& state, const StateData& direction,
           const std::function<void(std::span<double>)>& find_slopes, std::span<double> out) {
    if (!reads_state_ && direction.t == 0 && direction.parameters.empty()) return;
    program_.run(state, shifts_, &direction);
    if (!comm_.any(std::ranges::any_of(shifts_, [](double shift) { return shift != 0; }))) return;
    find_slopes(slopes_);
    for (std::size_t i = 0; i < out.size(); ++i) out[i] += slopes_[i] * shifts_[order_.point_of(i)];
  }

 private:
  Comm comm_;
  EntryOrder order_;  ///< of the values that the leaf's lag gives
  bool reads_state_;
  Program program_;
  Array shifts_;  ///< by point
  Array slopes_;
};

/// The term of grad u . dX along one axis, for a leaf that reads an unknown at the place X.
class MovingPlace {
 public:
  MovingPlace(const std::shared_ptr<Discretisation>& space, DelayTable& table, const Node& leaf,
              int axis, Id shift)
      : shift_(space, {shift}, &table),
        table_(space),
        slope_(space, {slope_along(space->model(), leaf, axis)}, &table_),
        delayed_(table_.lags()),
        shifts_(space->domain().size()),
        slopes_(shifts_.size()) {}

  void add(const StateData& state, HistoryFunction& past, const StateData& direction,
           std::span<double> out) {
    shift_.run(state, shifts_, &direction);
    StateData beside{state.t, state.present, {}, state.limit};
    delayed_.fetch(past, state.t, beside);
    slope_.run(beside, slopes_);
    for (std::size_t i = 0; i < out.size(); ++i) out[i] += slopes_[i] * shifts_[i];
  }

 private:
  Program shift_;
  DelayTable table_;  ///< of the values that the slope reads
  Program slope_;
  DelayedValues delayed_;
  Array shifts_;
  Array slopes_;
};

class WholeStateVariation final : public LagVariation {
 public:
  WholeStateVariation(const std::shared_ptr<Discretisation>& space, DelayTable& table,
                      const Node& leaf)
      : entries_(space->state_size()),
        times_(entries_.size()),
        time_(space, table, leaf, space->layout().order()) {
    std::iota(entries_.begin(), entries_.end(), std::size_t{0});
  }

  void vary(const Lag& lag, const LagQuery& query, std::span<double> out) override {
    const StateData& state = query.state;
    const double when =
        lag.is_constant() ? state.t - lag.longest : query.past.admit(lag, state, lag.time(state));
    std::ranges::fill(times_, when);
    query.read_change(entries_, times_, out);
    const auto find_slopes = [&](std::span<double> slopes) {
      query.past.slope(when, {}, state.limit, slopes);
    };
    time_.add(state, query.direction, find_slopes, out);
  }

 private:
  std::vector<std::size_t> entries_;
  Array times_;
  MovingTime time_;
};

class EntryVariation final : public LagVariation {
 public:
  EntryVariation(const std::shared_ptr<Discretisation>& space, DelayTable& table, const Node& leaf)
      : reader_(space, leaf, table), time_(space, table, leaf, EntryOrder(1)) {
    const Node place = space->model().graph[leaf.place()];
    for (int axis = 0; axis < 3; ++axis) {
      const Id shift = change_of(*space, place.operands[axis]);
      if (shift != Graph::zero) places_.emplace_back(space, table, leaf, axis, shift);
    }
  }

  void vary(const Lag& lag, const LagQuery& query, std::span<double> out) override {
    const StateData& state = query.state;
    const StateData& direction = query.direction;
    const auto slopes = [&](auto entries, auto times, auto values) {
      query.past.sample_slopes(state.limit, entries, times, values);
    };
    const auto changes = [&](auto entries, auto times, auto values) {
      query.read_change_or_present(entries, times, values);
    };
    reader_.read(lag, state, query.past, changes, out);
    const auto find_slopes = [&](std::span<double> values) {
      reader_.read(lag, state, query.past, slopes, values);
    };
    time_.add(state, direction, find_slopes, out);
    for (MovingPlace& place : places_) place.add(state, query.past, direction, out);
  }

 private:
  PointReader reader_;
  MovingTime time_;
  std::deque<MovingPlace> places_;
};

/// Its variable runs from 0 to 1, so limits that move are part of the integrand.
class IntegralVariation final : public LagVariation {
 public:
  IntegralVariation(const std::shared_ptr<Discretisation>& space, const Node& leaf)
      : integral_(space, leaf),
        integrand_(space, {change_of(*space, leaf.integrand())}, &integral_.table(),
                   integral_.points()),
        inner_(space, integral_.table()) {}

  void vary(const Lag& lag, const LagQuery& query, std::span<double> out) override {
    StateData direction = query.direction;
    const auto integrand = [&](const StateData& within, std::span<double> values) {
      inner_.fill(within, query.past, query.change, direction);
      integrand_.run(within, values, &direction);
    };
    integral_.integrate(lag, query.state, query.past, integrand, out);
  }

 private:
  PastIntegral integral_;
  Program integrand_;
  LagVariations inner_;
};

/// An integral over a second point whose delays differ between the pairs.
class PairVariation final : public LagVariation {
 public:
  PairVariation(const std::shared_ptr<Discretisation>& space, DelayTable& table, const Node& leaf)
      : store_(space->pairs()),
        program_(space, {expr::change_of_pairs(space->model().graph, leaf.integrand())}, &table) {}

  void vary(const Lag& lag, const LagQuery& query, std::span<double> out) override {
    store_.lend_past({&lag, &query.state, &query.past,
                      [&](auto entries, auto times, auto values) {
                        query.read_change_or_present(entries, times, values);
                      },
                      [&](auto entries, auto times, auto values) {
                        query.past.sample_slopes(query.state.limit, entries, times, values);
                      }});
    program_.run(query.state, out, &query.direction);
  }

 private:
  PairStore& store_;
  Program program_;
};

}  // namespace

LagVariations::LagVariations(std::shared_ptr<Discretisation> space, DelayTable& table)
    : space_(std::move(space)), table_(table), parts_(table.lags().size()) {
  for (const Lag& lag : table.lags())
    values_.emplace_back(lag.gather ? lag.size : space_->state_size());
}

LagVariations::~LagVariations() = default;

std::unique_ptr<LagVariation> LagVariations::part_for(std::size_t lag) {
  const Node leaf = table_.leaf(lag);
  if (expr::is_delayed_pairs(space_->model().graph, leaf))
    return std::make_unique<PairVariation>(space_, table_, leaf);
  if (leaf.op == expr::Op::quadrature) return std::make_unique<IntegralVariation>(space_, leaf);
  if (table_.lags()[lag].gather) return std::make_unique<EntryVariation>(space_, table_, leaf);
  return std::make_unique<WholeStateVariation>(space_, table_, leaf);
}

void LagVariations::fill(const StateData& state, HistoryFunction& past, const Links::Answer& change,
                         StateData& direction) {
  const bool moves_only_present = !change && direction.t == 0 && direction.parameters.empty();
  direction.delayed.resize(values_.size());
  for (std::size_t i = 0; i < values_.size(); ++i) {
    const Lag& lag = table_.lags()[i];
    direction.delayed[i] = {values_[i], {}};
    if (lag.is_slope && !moves_only_present)
      throw Error("the change of a neutral term with the past, t or a parameter is not known");
    if (moves_only_present &&
        (lag.is_slope || (!lag.reads_present && (!lag.gather || lag.shortest > 0)))) {
      std::ranges::fill(values_[i], 0.0);
      continue;
    }
    if (!parts_[i]) parts_[i] = part_for(i);
    parts_[i]->vary(lag, {state, past, change, direction}, values_[i]);
  }
}

}  // namespace tarry::model
