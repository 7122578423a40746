#include "phi/transform/route.hpp"

#include <limits>

#include <tarry/error.hpp>

#include "core/messages.hpp"

namespace tarry::phi {
namespace {

/// Fewer would leave the lanes of a batch empty.
constexpr std::int64_t fewest_lines_in_a_plane = 2 * lane_count<Wide>;

constexpr std::size_t index_of(Store store) { return static_cast<std::size_t>(store); }

int mpi_count(std::int64_t count) {
  if (count > std::numeric_limits<int>::max()) {
    throw InputError("a rank's share of the grid is too large for one MPI message; use more ranks");
  }
  return static_cast<int>(count);
}

TARRY_VECTORISED void copy_every_other(const double* from, std::int64_t count, double* to) {
#pragma omp simd
  for (std::int64_t i = 0; i < count; ++i) to[i] = from[2 * i];
}

void copy_box(const Triple& count, const double* from, const Triple& from_stride, double* to,
              const Triple& to_stride) {
  const bool contiguous = from_stride[0] == 1 && to_stride[0] == 1 && count[0] > 8;
  for (std::int64_t z = 0; z < count[2]; ++z) {
    for (std::int64_t y = 0; y < count[1]; ++y) {
      const double* source = from + y * from_stride[1] + z * from_stride[2];
      double* target = to + y * to_stride[1] + z * to_stride[2];
      if (contiguous) {
        std::copy_n(source, count[0], target);
        continue;
      }
      if (from_stride[0] == 2 && to_stride[0] == 1 && count[0] > 8) {
        copy_every_other(source, count[0], target);
        continue;
      }
#pragma GCC unroll 4
      for (std::int64_t x = 0; x < count[0]; ++x) {
        target[x * to_stride[0]] = source[x * from_stride[0]];
      }
    }
  }
}

}  // namespace

Placement Placement::packed(Store store, const Box& box, std::int64_t offset, std::int64_t step) {
  return {store, box, offset, {step, step * box.count[0], step * box.count[0] * box.count[1]}};
}

Placement Placement::aligned(Store store, const Box& box, std::int64_t offset) {
  constexpr std::int64_t line = doubles_per_cache_line;
  std::int64_t row = box.count[0];
  if (row >= 3 * line && box.size() > row) {
    row = (row + line - 1) / line * line;
    // Rows that lie a large power of two apart would evict each other from the cache.
    if (row % (16 * line) == 0) row += line;
  }
  return {store, box, offset, {1, row, row * box.count[1]}};
}

Placement Placement::part(const Box& inner) const {
  Placement placed{store, inner, offset, stride};
  for (int axis = 0; axis < 3; ++axis) {
    placed.offset += (inner.first[axis] - box.first[axis]) * stride[axis];
  }
  return placed;
}

Route::Route(Comm comm, Direction direction, std::span<const Journey> journeys)
    : comm_(std::move(comm)), direction_(direction), legs_(1) {
  std::vector<Placement> now;
  for (const Journey& journey : journeys) {
    legs_.resize(std::max(legs_.size(), journey.stages.size()));
    now.push_back(journey.from);
  }
  for (std::size_t leg = 0; leg < legs_.size(); ++leg) {
    const std::vector<Placement> sites = choose_sites(leg, journeys);
    if (leg > 0) {
      add_exchange(leg - 1, journeys, now, sites);
      now = sites;
    }
    for (std::size_t u = 0; u < journeys.size(); ++u) {
      if (leg < journeys[u].stages.size()) now[u] = add_stage(leg, journeys[u], now[u], sites[u]);
    }
  }
}

/// Where each unknown is worked on during a leg: at its goal, if that is as good as any place.
std::vector<Placement> Route::choose_sites(std::size_t leg,
                                           std::span<const Journey> journeys) const {
  std::vector<Placement> sites(journeys.size());
  std::int64_t used = 0;
  for (std::size_t u = 0; u < journeys.size(); ++u) {
    const Journey& journey = journeys[u];
    if (leg >= journey.stages.size()) continue;
    const Stage& stage = journey.stages[leg];
    const bool suits = journey.to.stride[0] == 1 &&
                       (direction_ == Direction::to_modes || stage.axes == std::vector{0});
    if (leg + 1 == journey.stages.size() && (suits || stage.axes.empty())) {
      sites[u] = journey.to;
      continue;
    }
    const Box& tile = stage.tiles[comm_.rank()];
    sites[u] = Placement::aligned(leg % 2 == 0 ? Store::work : Store::spare, tile, used);
    // An unknown that stays on this rank is finished before the next one needs the room.
    if (journey.stages.size() > 1) used += sites[u].extent();
  }
  return sites;
}

/// Adds the local work on an unknown that lies at `now`, and returns where that leaves it.
Placement Route::add_stage(std::size_t leg, const Journey& journey, Placement now,
                           const Placement& site) {
  const std::vector<int>& axes = journey.stages[leg].axes;
  const bool by_planes =
      std::ranges::count(axes, 0) + std::ranges::count(axes, 1) == 2 &&
      std::min(site.box.count[0], site.box.count[1]) >= fewest_lines_in_a_plane &&
      site.stride[0] == 1;
  for (const int axis : axes) {
    // Interleaved unknowns are separated first, since the kernels want neighbours side by side.
    if (now.stride[0] != 1) add_move(leg, {std::exchange(now, site), site});
    const bool arrives =
        leg + 1 == journey.stages.size() && axis == axes.back() && journey.to.stride[0] == 1;
    const Placement& next = arrives ? journey.to : site;
    add_move(leg, {std::exchange(now, next), next, journey.transforms[axis], axis,
                   by_planes && axis < 2});
  }
  if (leg + 1 == journey.stages.size() && now.store != Store::output) {
    add_move(leg, {now, journey.to});
  }
  return now;
}

void Route::add_exchange(std::size_t leg, std::span<const Journey> journeys,
                         std::span<const Placement> from, std::span<const Placement> to) {
  std::int64_t packed = 0;
  std::int64_t unpacked = 0;
  // Each rank starts with the next, so that they do not all write to the same one at once.
  for (int turn = 1; turn <= comm_.size(); ++turn) {
    const int peer = (comm_.rank() + turn) % comm_.size();
    const std::int64_t sent = packed;
    const std::int64_t received = unpacked;
    for (std::size_t u = 0; u < journeys.size(); ++u) {
      const std::vector<Stage>& stages = journeys[u].stages;
      if (leg + 1 >= stages.size()) continue;
      const Box leaving = overlap(from[u].box, stages[leg + 1].tiles[peer]);
      if (peer == comm_.rank()) {
        add_move(leg, {from[u].part(leaving), to[u].part(leaving)});
        continue;
      }
      const Box arriving = overlap(to[u].box, stages[leg].tiles[peer]);
      add_move(leg, {from[u].part(leaving), Placement::packed(Store::outbox, leaving, packed)});
      add_move(leg + 1,
               {Placement::packed(Store::inbox, arriving, unpacked), to[u].part(arriving)});
      packed += leaving.size();
      unpacked += arriving.size();
    }
    if (packed > sent) legs_[leg].sent.push_back({peer, mpi_count(packed - sent), sent});
    if (unpacked > received)
      legs_[leg].received.push_back({peer, mpi_count(unpacked - received), received});
  }
}

void Route::add_move(std::size_t leg, const Move& move) {
  if (move.to.box.size() == 0) return;
  legs_[leg].moves.push_back(move);
  for (const Placement& placed : {move.from, move.to}) {
    std::int64_t last = placed.offset;
    for (int axis = 0; axis < 3; ++axis) last += (placed.box.count[axis] - 1) * placed.stride[axis];
    std::int64_t& extent = extents_[index_of(placed.store)];
    extent = std::max(extent, last + 1);
  }
}

void Route::add_zeros(const Placement& where) {
  add_move(legs_.size() - 1, {Placement{Store::zero, where.box}, where});
}

void Route::reserve(Stores& stores) const {
  for (const Store store : {Store::zero, Store::work, Store::spare, Store::outbox, Store::inbox}) {
    const auto size = static_cast<std::size_t>(extents_[index_of(store)]);
    Array& array = stores[index_of(store)];
    if (array.data() == nullptr || array.size() < size) array = Array(size);
  }
}

/// Lines are batched along the first axis of the two others, and the longer that run is, the fewer
/// lanes stay empty.
Route::Sheets Route::sheets_of(const Move& move) {
  Triple count = move.to.box.count;
  int inner = move.axis == 0 ? 1 : 0;
  int outer = move.axis == 2 ? 1 : 2;
  const auto is_seamless = [&](const Placement& placed) {
    return placed.stride[outer] == count[inner] * placed.stride[inner];
  };
  if (!move.is_by_planes && is_seamless(move.from) && is_seamless(move.to)) {
    count[inner] *= std::exchange(count[outer], 1);
  } else if (count[inner] < lane_count<Wide> && count[outer] > count[inner]) {
    std::swap(inner, outer);
  }
  return {inner, outer, count[inner], count[outer]};
}

double* Route::Ends::writable(const Placement& placed) const {
  return (placed.store == Store::output ? output : stores[index_of(placed.store)].data()) +
         placed.offset;
}

const double* Route::Ends::readable(const Placement& placed) const {
  return placed.store == Store::input ? input + (placed.offset - input_start) : writable(placed);
}

void Route::transform_sheet(const Move& move, std::int64_t sheet, const Ends& ends) const {
  const Sheets sheets = sheets_of(move);
  const auto lines = [&]<class T>(T* data, const Triple& stride) {
    const int axis = move.goes_on_along;
    const std::int64_t onward = sheet + 1 < sheets.count || axis == sheets.outer
                                    ? stride[sheets.outer]
                                : axis == sheets.inner ? sheets.lines * stride[axis]
                                                       : 0;
    return Lines<T>{data + sheet * stride[sheets.outer], stride[move.axis], stride[sheets.inner],
                    onward};
  };
  move.transform->run(direction_, lines(ends.readable(move.from), move.from.stride),
                      lines(ends.writable(move.to), move.to.stride), sheets.lines);
}

void Route::run_moves(std::span<const Move> moves, const Ends& ends) const {
  while (!moves.empty()) {
    const Move& first = moves.front();
    const bool is_pair = first.is_by_planes && moves.size() > 1 && moves[1].is_by_planes;
    const std::span<const Move> together = moves.first(is_pair ? 2 : 1);
    moves = moves.subspan(together.size());
    if (first.transform == nullptr) {
      copy_box(first.to.box.count, ends.readable(first.from), first.from.stride,
               ends.writable(first.to), first.to.stride);
      continue;
    }
    const std::int64_t sheets = sheets_of(first).count;
    for (std::int64_t sheet = 0; sheet < sheets; ++sheet) {
      for (const Move& move : together) transform_sheet(move, sheet, ends);
    }
  }
}

void Route::run_between(std::size_t at_start, std::size_t at_end, const Ends& ends) const {
  for (const Leg& leg : legs_) {
    std::span<const Move> moves = leg.moves;
    if (&leg == &legs_.front()) moves = moves.subspan(at_start);
    if (&leg == &legs_.back()) return run_moves(moves.first(moves.size() - at_end), ends);
    run_moves(moves, ends);
    exchange(leg, ends.stores);
  }
}

/// A collective would take lists as long as the communicator, however few the peers.
void Route::exchange(const Leg& leg, Stores& stores) const {
  constexpr int tag = 32;
  requests_.resize(leg.received.size() + leg.sent.size());
  MPI_Request* request = requests_.data();
  for (const auto [peer, count, offset] : leg.received) {
    MPI_Irecv(stores[index_of(Store::inbox)].data() + offset, count, MPI_DOUBLE, peer, tag,
              comm_.get(), request);
    ++request;
  }
  for (const auto [peer, count, offset] : leg.sent) {
    MPI_Isend(stores[index_of(Store::outbox)].data() + offset, count, MPI_DOUBLE, peer, tag,
              comm_.get(), request);
    ++request;
  }
  MPI_Waitall(static_cast<int>(requests_.size()), requests_.data(), MPI_STATUSES_IGNORE);
}

void Route::run(const Ends& ends) const { run_between(0, 0, ends); }

std::span<const Route::Move> Route::first_moves(int axis) const {
  const std::vector<Move>& moves = legs_.front().moves;
  return {moves.begin(),
          std::ranges::find_if(moves, [=](const Move& move) { return move.mixes(axis); })};
}

std::span<const Route::Move> Route::last_moves(int axis) const {
  const std::vector<Move>& moves = legs_.back().moves;
  const auto mixes = [=](const Move& move) { return move.mixes(axis); };
  return {std::find_if(moves.rbegin(), moves.rend(), mixes).base(), moves.end()};
}

bool Route::can_hand_over(const Route& next, int axis) const {
  const auto reads_input = [](const Move& move) { return move.from.store == Store::input; };
  const auto uses = [](std::span<const Move> moves, Store store) {
    return std::ranges::any_of(moves, [=](const Move& move) {
      return move.from.store == store || move.to.store == store;
    });
  };
  const std::span<const Move> first = next.first_moves(axis);
  const std::span<const Move> later = std::span(next.legs_.front().moves).subspan(first.size());
  return std::ranges::none_of(later, reads_input) &&
         std::ranges::none_of(std::array{Store::work, Store::spare}, [&](Store store) {
           return uses(first, store) && uses(last_moves(axis), store);
         });
}

void Route::run_on(const Box& slab, int axis, std::span<const Move> moves, const Ends& ends) const {
  for (Move move : moves) {
    const Box part = overlap(move.to.box, slab);
    if (part.size() == 0) continue;
    if (part.end(axis) < move.to.box.end(axis)) move.goes_on_along = axis;
    move.from = move.from.part(part);
    move.to = move.to.part(part);
    run_moves({&move, 1}, ends);
  }
}

void Route::run_up_to_slabs(const Ends& ends, int axis) const {
  run_between(0, last_moves(axis).size(), ends);
}

void Route::run_last_on(const Box& slab, const Ends& ends, int axis) const {
  run_on(slab, axis, last_moves(axis), ends);
}

void Route::run_first_on(const Box& slab, const Ends& ends, int axis) const {
  run_on(slab, axis, first_moves(axis), ends);
}

void Route::run_after_slabs(const Ends& ends, int axis) const {
  run_between(first_moves(axis).size(), 0, ends);
}

}  // namespace tarry::phi
