#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "history/instant.hpp"
#include "io/observations/newton_form.hpp"
#include "io/observations/statistics.hpp"

namespace tarry {

/// Functions of time that can be sampled within the last steps of a run. A sample holds the curves,
/// then their guides, then whatever else `horizon` needs. It is the same on every rank.
class Curves {
 public:
  /// A guide is a smoother function that shows where a curve may jump or spike, though the samples
  /// on both sides agree. That is where the guide passes
  enum class Guide : std::uint8_t { zero, whole_number };
  struct Shape {
    std::size_t curves = 0;
    std::vector<Guide> guides;
    std::size_t width = 0;  ///< of a sample
  };

  virtual ~Curves() = default;
  /// Collective. The result lasts until the next call.
  virtual std::span<const double> sample(double t) = 0;
  /// The latest time for the sample after this one at `t`.
  virtual double horizon(double t, std::span<const double> sample) = 0;
};

/// Finds the statistics of curves from their samples at a run's nodes, and as few others as it can.
///
/// A sample that the polynomial through the earlier ones predicts shows the curves to be resolved,
/// and that polynomial gives their means and the places of their extremes. Any other sample waits,
/// while the interval before it is split. So jumps and kinks are located by bisection. Every rank
/// does the same arithmetic, and so asks for the same samples.
class CurveFollower {
 public:
  /// It begins at `start`. `tolerance` is the solver's relative one, and `sample_cost` the number
  /// of entries that a sample between two nodes interpolates.
  CurveFollower(Curves& curves, Curves::Shape shape, double start, Resolution resolution,
                double tolerance, double sample_cost);

  /// For curves with no derivative. It joins the nodes by straight lines, and takes no other
  /// sample.
  void keep_to_nodes() { keeps_to_nodes_ = true; }

  /// Whether a node at `t` is later than all so far, and than the start.
  [[nodiscard]] bool is_new(double t) const {
    return t > newest_node_ + resolution_.same_computed_time(t);
  }
  /// Whether the curves are so smooth that the next sample can wait until `t`.
  [[nodiscard]] bool can_wait_until(double t) const {
    return waiting_.empty() && t - time() <= stride_;
  }
  void add_node(double t, std::span<const double> sample);
  /// Collective. Follows the curves up to the last node that is no later than `t`.
  void follow_to(double t);
  /// Collective. The same up to a node at `t`, after which the curves go on from new values.
  void jump_at(double t);
  /// Collective. The same at the end of a run, where the start itself counts.
  void finish(double t);

  /// How far it has followed, or else the start.
  [[nodiscard]] double time() const { return basis().time(); }
  [[nodiscard]] std::vector<Series>& series() { return series_; }
  [[nodiscard]] const std::vector<Series>& series() const { return series_; }

  /// Writes or reads all but the series, for curves of the same shape.
  void transfer(const Archive& archive);

 private:
  using Differences = NewtonBasis::Differences;
  /// A curve or a guide.
  struct Channel {
    std::array<Differences, 2> differences{};  ///< at the last sample, and at the one on trial
    double grain = 0;                          ///< changes below it are noise
    double roughness = 0;                      ///< a fading count of intervals left unresolved
    // Of the interval on trial.
    std::size_t degree = 0;
    bool is_resolved = true;
  };

  [[nodiscard]] const NewtonBasis& basis() const { return bases_[last_]; }
  /// The time of the earliest sample that waits, followed by its values.
  [[nodiscard]] const double* next() const { return &waiting_[waiting_.size() - row_size_]; }
  /// Starts the polynomials afresh, from the sample at `t`.
  void begin(double t);
  void follow_step(double node);
  void join_next_node();
  void insert_sample(double t);
  /// Whether the next sample resolves all channels, to `tolerance` times their scales.
  bool try_next(double tolerance);
  bool try_curve(Channel& channel, const Series& series, double tolerance);
  [[nodiscard]] bool is_clear(const Channel& channel, Curves::Guide guide) const;
  void note_roughness();
  void accept_next();
  void seek_extreme(std::size_t curve, double sign);

  Curves* curves_;
  Curves::Shape shape_;
  Resolution resolution_;
  double tolerance_;
  double most_credit_;
  std::size_t row_size_;

  std::vector<Series> series_;
  std::vector<Channel> channels_;
  std::array<NewtonBasis, 2> bases_;
  std::size_t last_ = 0;  ///< which of each pair belongs to the last sample
  std::vector<double> last_sample_;
  std::vector<double> waiting_;  ///< rows of a time and a sample, the latest first
  double newest_node_;
  double credit_;      ///< samples between nodes that may be taken at the full tolerance
  double stride_ = 0;  ///< how far the next sample may lie from the last
  double strain_ = 0;  ///< the largest miss of the sample on trial, over what is allowed
  bool has_begun_ = false;
  bool keeps_to_nodes_ = false;
};

}  // namespace tarry
