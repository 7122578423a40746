#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "core/array.hpp"
#include "core/infinity.hpp"
#include "history/instant.hpp"

namespace tarry {

class Archive;
class OldPast;
class OldSampler;

/// The computed past: this rank's part of the state at each step. Nothing here communicates.
///
/// Nodes form segments, which end at breaking points; the time where two meet has a node in each.
/// An explicit method stores a polynomial with each step. For the others a query is interpolated
/// from nodes of one segment, centred on it where the segment allows. That never uses slopes, which
/// a stiff equation would fill with amplified error.
///
/// A long history keeps only its last few nodes whole, and an `OldPast` answers for earlier times.
class History {
 public:
  static constexpr int widest_stencil = 8;
  static constexpr int highest_degree = 14;

  /// u(t + x * length) - u(t) as the sum of powers[j - 1] * x^j, where t is the step's start.
  struct Polynomial {
    int degree = 0;
    double length = 0;
    Array powers;  ///< one state after another
    int room = 0;  ///< the degree that they could hold
  };
  struct Node {
    double t = 0;
    Array values;
    int stencil = 2;  ///< how many nodes interpolate between the node before and this one
    bool begins_segment = false;
    Polynomial polynomial{};  ///< in place of those, unless its degree is 0
  };

  /// A state as a weighted sum of stored arrays, which lasts while the history does not change.
  struct Terms {
    std::size_t count = 0;
    std::array<double, highest_degree + 1> weights;
    std::array<const double*, highest_degree + 1> arrays;
  };
  /// The entries that a query needs: those of `components`, which recur after `stride`. All entries
  /// if there are no components. A stride of zero says that picking them costs more than it saves.
  struct Selection {
    std::span<const std::size_t> components;
    std::size_t stride;

    [[nodiscard]] bool is_all() const { return components.empty() || stride == 0; }
    /// Calls `visit(entry)` for those below `size`, unless it `is_all`.
    template <class Visit>
    void for_each(std::size_t size, Visit&& visit) const {
      for (const std::size_t component : components) {
        for (std::size_t entry = component; entry < size; entry += stride) visit(entry);
      }
    }
  };

  History(std::size_t state_size, Resolution resolution);
  History(History&& other) noexcept;
  History& operator=(History&& other) noexcept;
  ~History();

  /// Adds a node after all others, with its values yet to be written.
  Node& append(double t, bool begins_segment = false);
  /// Gives the newest node a polynomial, and returns its powers to be written. It has room for
  /// `most_degree`, so that any later step of the method can use it again.
  std::span<double> add_polynomial(int degree, int most_degree);
  /// Moves the newest node a little along its own interpolant.
  void move_newest(double t);
  void drop_newest(std::size_t count);
  /// Recycles the nodes that no query at `t` or later can need.
  void forget_before(double t);
  /// The same for a history that no method reads, so that it needs no nodes to spare.
  void release_before(double t);
  /// Recycles the nodes that only intervals which are `is_unread`, by their middle, can need. The
  /// first node and the last few stay.
  void release_unread(const std::function<bool(double t)>& is_unread);

  /// From now on `old` answers before `whole_since`.
  void adopt(std::unique_ptr<OldPast> old);
  [[nodiscard]] OldPast* old() { return old_.get(); }
  [[nodiscard]] const OldPast* old() const { return old_.get(); }
  /// Between two steps. Copies the new nodes to the old past, and keeps whole those from `t` on.
  void hand_over(double t);
  /// The kept nodes that it has copied.
  [[nodiscard]] std::span<const Node> handed_over() const {
    return nodes().first(handed_ - oldest_);
  }
  [[nodiscard]] double whole_since() const { return std::max(whole_since_, earliest_); }
  [[nodiscard]] bool is_old(double t) const { return t < whole_since_; }

  // Beyond the newest node the last interpolant goes on, unless there is a guess.
  void guess_line(std::span<const double> slope);
  /// Takes the newest node's polynomial, for a step that is about to be dropped and tried again.
  void guess_again();
  void clear_guess() { guess_.degree = 0; }

  [[nodiscard]] Node& newest(std::size_t back = 0) { return nodes_[nodes_.size() - 1 - back]; }
  [[nodiscard]] std::size_t size() const { return nodes_.size() - oldest_; }
  [[nodiscard]] std::span<const Node> nodes() const { return std::span(nodes_).subspan(oldest_); }
  /// Those, after the nodes of the old past, which have only their times.
  [[nodiscard]] std::span<const Node> timed_nodes() const {
    return std::span(nodes_).subspan(timed_);
  }
  /// The number of nodes in the newest segment, counted up to `enough`.
  [[nodiscard]] int segment_length(int enough) const;
  /// The earliest time that can be asked for.
  [[nodiscard]] double earliest() const { return earliest_; }
  /// The same for all points of one component, and for a whole state.
  [[nodiscard]] double earliest_of(std::size_t component) const;
  [[nodiscard]] double earliest_of_all() const;
  /// Times that stand in for nodes before the first, in `time_ahead`.
  void set_landmarks(std::vector<double> times) { landmarks_ = std::move(times); }
  /// The time of the `count`-th node after `t`, or later if the steps were doubling there; infinite
  /// if there are fewer.
  [[nodiscard]] double time_ahead(double t, std::size_t count) const;
  /// The states that its own nodes have room for.
  [[nodiscard]] std::size_t allocated() const { return allocated_; }
  /// The most memory that it has held, with its old past, as a multiple of one state.
  [[nodiscard]] double capacity() const;

  /// Collective. Writes or reads all its nodes, between two steps, and the fields of its old
  /// past. A point has `width` values, or with zero those of the archive's states.
  void transfer(const Archive& archive, std::size_t width = 0);
  /// The same for the nodes of a few values, which `exchange` writes or reads in their place.
  void transfer_nodes(const Archive& archive,
                      const std::function<void(const std::vector<std::span<double>>&)>& exchange);
  /// How many states that would read.
  [[nodiscard]] static double stored_states(const Archive& archive);
  /// Moves all times, so that `from` becomes `to`.
  void shift(double from, double to);

  /// The state at `t`: a node's own values if it lies on one, else `scratch`, filled at least
  /// at the `selection`.
  /// @throws Error if `t` lies before the kept past.
  std::span<const double> at(double t, Limit limit, std::span<double> scratch,
                             Selection selection = {}) const;
  /// The same, not yet summed, at a time that is not old.
  [[nodiscard]] Terms terms_at(double t, Limit limit) const;
  /// The same on the interpolant that reaches `edge` from one side, continued a little to `t`.
  std::span<const double> continued(double edge, Limit side, double t, std::span<double> scratch,
                                    Selection selection = {}) const;
  /// The weight of the newest node's values in the state at `t`.
  [[nodiscard]] double weight_of_newest(double t, Limit limit) const;

  /// Whether an interpolant reaches `t` from that side. None does just after a restart.
  [[nodiscard]] bool has_slope(double t, Limit limit) const;
  /// Writes the time derivative at `t` of the interpolant that reaches `edge` from one side, at
  /// least at the `selection`. `t` is `edge`, or a little beyond it.
  void slope(double edge, Limit side, double t, std::span<double> out,
             Selection selection = {}) const;
  /// From now on a slope is that of the very interpolant that gives values, as the derivative of a
  /// moving delay needs. Neutral terms do better with other nodes.
  void match_slopes_to_values() { slopes_match_values_ = true; }
  /// The weight of the newest node's values in the slope just before `t`.
  [[nodiscard]] double slope_weight_of_newest(double t) const;

  /// Answers many queries for single entries, each at a time of its own. It lasts while the
  /// history does not change.
  class Sampler {
   public:
    explicit Sampler(const History& history);
    double operator()(std::size_t entry, double t, Limit limit);
    /// Answers the first query, and those after it for as long as their times lie in the same step
    /// and before `latest`. Returns their number.
    std::size_t answer_run(std::span<const std::size_t> entries, std::span<const double> times,
                           Limit limit, double latest, std::span<double> values);
    /// The time derivative of the interpolant. At a node `limit` chooses the side, if it has two.
    double slope(std::size_t entry, double t, Limit limit);

   private:
    struct Stencil {
      std::size_t count = 0;
      double unit = 0;
      std::array<double, widest_stencil> times{};
      std::array<double, widest_stencil> scales{};
      std::array<const double*, widest_stencil> values{};
    };
    const Stencil& stencil_for(std::size_t right, bool is_for_slope = false);
    double between(std::size_t right, std::size_t entry, double t);
    OldSampler& old();

    const History& history_;
    std::vector<Stencil> stencils_;
    std::vector<Stencil> slope_stencils_;
    std::shared_ptr<OldSampler> old_;
  };

 private:
  /// A node, or the interval that ends at it. One past the newest stands for the guess.
  struct Place {
    std::size_t node;
    bool is_on_node;
  };
  [[nodiscard]] Place locate(double t, Limit limit) const;
  [[nodiscard]] const Polynomial& polynomial_before(std::size_t right) const {
    return right == nodes_.size() ? guess_ : nodes_[right].polynomial;
  }
  void require_kept(double t) const;
  [[nodiscard]] Terms terms_before(std::size_t right, double t) const;
  /// The node that ends the interval whose slope serves at `t`.
  [[nodiscard]] std::optional<std::size_t> slope_interval(double t, Limit limit) const;
  [[nodiscard]] int slope_width(std::size_t right) const;
  [[nodiscard]] Terms slope_terms(std::size_t right, double t) const;
  void add_up(const Terms& terms, std::span<double> out, Selection selection) const;
  void evaluate(std::size_t right, double t, std::span<double> out, Selection selection = {}) const;
  [[nodiscard]] std::size_t first_after(double t) const;
  /// The nodes [first, second) that serve the interval ending at node `right`.
  [[nodiscard]] std::pair<std::size_t, std::size_t> stencil(std::size_t right, int width) const;
  void recycle(Node& node);
  /// The node that ends the first interval which a query at `t` may read.
  [[nodiscard]] std::size_t first_interval(double t) const;
  void recycle_before(std::size_t needed);
  void transfer_old(const Archive& archive);

  std::size_t state_size_;
  Resolution resolution_;
  std::vector<Node> nodes_;
  std::size_t oldest_ = 0;  ///< the nodes before it have been recycled
  std::size_t timed_ = 0;   ///< from here on they still tell where the steps of the old past were
  std::size_t handed_ = 0;  ///< the old past has those before it
  std::unique_ptr<OldPast> old_;
  double whole_since_ = -infinity;
  Polynomial guess_;
  bool slopes_match_values_ = false;
  std::vector<Array> spare_;
  std::vector<Polynomial> spare_polynomials_;
  std::vector<double> landmarks_;
  std::size_t allocated_ = 0;
  double earlier_capacity_ = 0;  ///< before a checkpoint, or before memory was given back
  double earliest_ = 0;
  mutable std::size_t last_found_ = 0;
};

}  // namespace tarry
