#pragma once

#include <array>
#include <span>
#include <vector>

#include "core/array.hpp"
#include "core/comm.hpp"
#include "phi/lines/line_transform.hpp"
#include "phi/transform/stages.hpp"

namespace tarry::phi {

/// The arrays that a route passes through. It only reads the first two.
enum class Store { input, zero, output, work, spare, outbox, inbox };
inline constexpr std::size_t store_count = 7;

/// Where the points of a box lie in a store.
struct Placement {
  Store store = Store::input;
  Box box;
  std::int64_t offset = 0;
  Triple stride{};

  /// Along x, then y and z, with `step` between neighbours.
  static Placement packed(Store store, const Box& box, std::int64_t offset, std::int64_t step = 1);
  /// With long rows padded to whole cache lines, which a transform across them loads in one piece.
  static Placement aligned(Store store, const Box& box, std::int64_t offset);
  /// The room that one of these two takes.
  [[nodiscard]] std::int64_t extent() const { return stride[2] * box.count[2]; }
  /// The same places, for a box inside this one.
  [[nodiscard]] Placement part(const Box& inner) const;
};

/// What happens to one unknown between a state and its modes.
struct Journey {
  Placement from;
  Placement to;
  std::vector<Stage> stages;  ///< in the order of travel
  std::array<LineTransform*, 3> transforms{};
};

/// Working memory, which the routes of one engine share.
using Stores = std::array<Array, store_count>;

/// The copies, line transforms and all-to-alls that take every unknown on its journey, worked out
/// once. The unknowns share each all-to-all.
class Route {
 public:
  Route(Comm comm, Direction direction, std::span<const Journey> journeys);

  /// Also sets these entries of the output to zero.
  void add_zeros(const Placement& where);
  /// Enlarges `stores` to what this route needs.
  void reserve(Stores& stores) const;

  /// The arrays of one run.
  struct Ends {
    const double* input;
    double* output;
    Stores& stores;
    std::int64_t input_start = 0;  ///< the place in its store of what `input` points to

    [[nodiscard]] double* writable(const Placement& placed) const;
    [[nodiscard]] const double* readable(const Placement& placed) const;
  };
  /// Collective.
  void run(const Ends& ends) const;

  // The first and the last moves of a route may not mix points along some `axis`. Those can take
  // one slab across it after another, so that a slab passes from one route to the next in the
  // cache.

  /// Whether `next` reads all its input within such moves, and leaves this route's stores alone.
  [[nodiscard]] bool can_hand_over(const Route& next, int axis) const;
  /// Collective. All but the last moves.
  void run_up_to_slabs(const Ends& ends, int axis) const;
  void run_last_on(const Box& slab, const Ends& ends, int axis) const;
  void run_first_on(const Box& slab, const Ends& ends, int axis) const;
  /// Collective. All but the first moves.
  void run_after_slabs(const Ends& ends, int axis) const;

  [[nodiscard]] std::size_t exchanges() const { return legs_.size() - 1; }

 private:
  /// A copy, or a transform along `axis`. The placements have the same box.
  struct Move {
    Placement from;
    Placement to;
    LineTransform* transform = nullptr;
    int axis = 0;
    /// Two such moves, along x and y, take one plane after another while it is in the cache.
    bool is_by_planes = false;
    /// The axis along which the same move goes on beyond the box, or -1.
    int goes_on_along = -1;

    [[nodiscard]] bool mixes(int along) const { return transform != nullptr && axis == along; }
  };
  /// How the lines of a transform lie: in `count` sheets along `outer`, each with `lines` along
  /// `inner`.
  struct Sheets {
    int inner;
    int outer;
    std::int64_t lines;
    std::int64_t count;
  };
  /// A stretch of the outbox or the inbox.
  struct Message {
    int peer;
    int count;
    std::int64_t offset;
  };
  /// Local work, and then an all-to-all unless it is the last leg.
  struct Leg {
    std::vector<Move> moves;
    std::vector<Message> sent;
    std::vector<Message> received;
  };

  static Sheets sheets_of(const Move& move);
  void transform_sheet(const Move& move, std::int64_t sheet, const Ends& ends) const;
  void run_moves(std::span<const Move> moves, const Ends& ends) const;
  void exchange(const Leg& leg, Stores& stores) const;
  void run_on(const Box& slab, int axis, std::span<const Move> moves, const Ends& ends) const;
  /// Leaves out so many moves at either end.
  void run_between(std::size_t at_start, std::size_t at_end, const Ends& ends) const;
  [[nodiscard]] std::span<const Move> first_moves(int axis) const;
  [[nodiscard]] std::span<const Move> last_moves(int axis) const;

  void add_move(std::size_t leg, const Move& move);
  Placement add_stage(std::size_t leg, const Journey& journey, Placement now,
                      const Placement& site);
  void add_exchange(std::size_t leg, std::span<const Journey> journeys,
                    std::span<const Placement> from, std::span<const Placement> to);
  std::vector<Placement> choose_sites(std::size_t leg, std::span<const Journey> journeys) const;

  Comm comm_;
  Direction direction_;
  std::vector<Leg> legs_;
  mutable std::vector<MPI_Request> requests_;
  std::array<std::int64_t, store_count> extents_{};
};

}  // namespace tarry::phi
