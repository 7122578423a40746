#include "history/signals.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <utility>

#include "core/exchange.hpp"
#include "core/infinity.hpp"
#include "core/messages.hpp"
#include "core/numbering.hpp"

namespace tarry {
namespace {

/// The messages between a reading rank and an owner, in their order.
enum SignalTag : std::uint8_t {
  spans_tag,   ///< a `SignalSpan` for each signal
  pieces_tag,  ///< for each signal a piece for the present, and pieces up to one without end
  times_tag,   ///< if a piece had no series: how many times each signal has left, and then those
  values_tag   ///< a value at the place of each of those times
};

/// With fewer, a piece costs more than the answers that it spares.
constexpr std::size_t readers_for_a_piece = 8;
/// So many are always worth it: the initial history, the start and one step.
constexpr std::size_t pieces_for_free = 4;
/// The queries that are answered at once, and stay in the cache.
constexpr std::size_t queries_in_a_batch = 4096;

bool lacks_series(const SignalPiece& piece) { return piece.size == 0; }

template <class Item>
void post(const Comm& comm, const std::vector<Item>& items, int rank, SignalTag tag,
          std::vector<MPI_Request>& requests) {
  MPI_Isend(items.data(), static_cast<int>(items.size() * sizeof(Item)), MPI_BYTE, rank, tag,
            comm.get(), &requests.emplace_back());
}

template <class Item>
void collect(const Comm& comm, std::vector<Item>& items, int rank, SignalTag tag) {
  MPI_Status status;
  MPI_Probe(rank, tag, comm.get(), &status);
  int bytes = 0;
  MPI_Get_count(&status, MPI_BYTE, &bytes);
  items.resize(static_cast<std::size_t>(bytes) / sizeof(Item));
  MPI_Recv(items.data(), bytes, MPI_BYTE, rank, tag, comm.get(), MPI_STATUS_IGNORE);
}

void finish(std::vector<MPI_Request>& requests) {
  MPI_Waitall(static_cast<int>(requests.size()), requests.data(), MPI_STATUSES_IGNORE);
  requests.clear();
}

}  // namespace

struct SignalSpan {
  double from = infinity;  ///< of the times other than the present
  double to = -infinity;
  std::size_t has_present = 0;
};

/// One source of a signal, as its owner learns of it.
struct SignalTerm {
  int rank;
  std::size_t signal;
  std::size_t readers;
  std::size_t entry;
  double weight;
};

/// Adds weighted values of entries to sums, which are whole after `flush`.
class SignalQueries {
 public:
  void add(const LocalPast& past, std::size_t entry, double t, double weight, double& sum) {
    entries_[size_] = entry;
    times_[size_] = t;
    targets_[size_] = {weight, &sum};
    if (++size_ == queries_in_a_batch) flush(past);
  }

  void flush(const LocalPast& past) {
    if (size_ == 0) return;
    past.answer({entries_.data(), size_}, {times_.data(), size_}, {values_.data(), size_});
    for (std::size_t i = 0; i < size_; ++i) *targets_[i].second += targets_[i].first * values_[i];
    size_ = 0;
  }

 private:
  std::size_t size_ = 0;
  std::array<std::size_t, queries_in_a_batch> entries_{};
  std::array<double, queries_in_a_batch> times_{};
  std::array<double, queries_in_a_batch> values_{};
  std::array<std::pair<double, double*>, queries_in_a_batch> targets_{};
};

/// This rank as a reader.
class Signals::Reading {
 public:
  /// `owners` has, for each rank, the signals of which it owns a source.
  Reading(std::vector<Signal> signals, const std::map<int, std::vector<std::size_t>>& owners)
      : signals_(std::move(signals)), spans_(signals_.size()) {
    for (const auto& [rank, own] : owners) owners_.push_back({rank, own});
  }

  void send_spans(const Comm& comm, std::span<const double> times, double now) {
    for (std::size_t i = 0; i < signals_.size(); ++i) {
      SignalSpan span;
      for (const std::size_t reader : signals_[i].readers) {
        const double t = times[reader];
        if (t == now) {
          span.has_present = 1;
        } else {
          span.from = std::min(span.from, t);
          span.to = std::max(span.to, t);
        }
      }
      spans_[i] = span;
    }
    for (Owner& owner : owners_) {
      owner.spans.clear();
      for (const std::size_t signal : owner.signals) owner.spans.push_back(spans_[signal]);
      post(comm, owner.spans, owner.rank, spans_tag, requests_);
    }
  }

  /// Also asks for the values that the pieces lack.
  void add_pieces(const Comm& comm, std::span<const double> times, double now,
                  std::span<double> values) {
    for (Owner& owner : owners_) {
      collect(comm, pieces_, owner.rank, pieces_tag);
      owner.times.assign(owner.signals.size(), 0);
      owner.waiting.clear();
      const SignalPiece* present = pieces_.data();
      for (std::size_t i = 0; i < owner.signals.size(); ++i) {
        const SignalPiece* const first = present + 1;
        const SignalPiece* last = first;
        while (last->end < infinity) ++last;
        const SignalPiece* piece = first;
        for (const std::size_t reader : signals_[owner.signals[i]].readers) {
          const double t = times[reader];
          // Neighbours mostly read the same piece.
          if (t > piece->end || (piece != first && t <= piece[-1].end))
            piece = std::ranges::lower_bound(first, last, t, {}, &SignalPiece::end);
          if (t == now) {
            values[reader] += present->terms[0];
          } else if (lacks_series(*piece)) {
            ++owner.times[i];
            owner.times.push_back(t);
            owner.waiting.push_back(reader);
          } else {
            values[reader] += (*piece)(t);
          }
        }
        present = last + 1;
      }
      if (std::ranges::none_of(pieces_, lacks_series)) continue;
      owner.values.resize(owner.times.size());
      MPI_Irecv(owner.values.data(), static_cast<int>(owner.values.size()), MPI_DOUBLE, owner.rank,
                values_tag, comm.get(), &requests_.emplace_back());
      post(comm, owner.times, owner.rank, times_tag, requests_);
    }
  }

  void add_values(std::span<double> values) {
    finish(requests_);
    for (const Owner& owner : owners_) {
      for (std::size_t i = 0; i < owner.waiting.size(); ++i)
        values[owner.waiting[i]] += owner.values[owner.signals.size() + i];
    }
  }

 private:
  struct Owner {
    int rank;
    std::vector<std::size_t> signals;
    std::vector<SignalSpan> spans{};
    std::vector<double> times{};
    std::vector<double> values{};
    std::vector<std::size_t> waiting{};  ///< the readers of those times
  };

  std::vector<Signal> signals_;
  std::vector<SignalSpan> spans_;
  std::vector<Owner> owners_;
  std::vector<SignalPiece> pieces_;
  std::vector<MPI_Request> requests_;
};

/// This rank as an owner.
class Signals::Serving {
 public:
  /// The terms of one rank lie together, and among them those of one signal.
  explicit Serving(const std::vector<SignalTerm>& terms) {
    for (const SignalTerm& term : terms) {
      if (clients_.empty() || clients_.back().rank != term.rank) clients_.push_back({term.rank});
      auto& parts = clients_.back().parts;
      if (parts.empty() || parts.back()[0].signal != term.signal) parts.emplace_back();
      parts.back().push_back(term);
    }
  }

  void send_pieces(const Comm& comm, const LocalPast& past) {
    for (Client& client : clients_) {
      collect(comm, spans_, client.rank, spans_tag);
      client.pieces.clear();
      starts_.assign(1, 0);
      for (std::size_t i = 0; i < spans_.size(); ++i) {
        outline(past, spans_[i], client.parts[i][0].readers, client.pieces);
        starts_.push_back(client.pieces.size());
      }
      for (std::size_t i = 0; i < spans_.size(); ++i) {
        const auto own = std::span(client.pieces).subspan(starts_[i], starts_[i + 1] - starts_[i]);
        for (const SignalTerm& term : client.parts[i]) sample(past, term, spans_[i], own);
      }
      batch_.flush(past);
      for (SignalPiece& piece : client.pieces)
        piece.fit(past.resolution(std::max(std::abs(piece.from), std::abs(piece.to))));
      post(comm, client.pieces, client.rank, pieces_tag, requests_);
    }
  }

  void send_values(const Comm& comm, const LocalPast& past) {
    for (const Client& client : clients_) {
      if (std::ranges::none_of(client.pieces, lacks_series)) continue;
      collect(comm, times_, client.rank, times_tag);
      values_.assign(times_.size(), 0);
      std::size_t first = client.parts.size();
      for (std::size_t i = 0; i < client.parts.size(); ++i) {
        const std::size_t end = first + static_cast<std::size_t>(times_[i]);
        for (const SignalTerm& term : client.parts[i]) {
          for (std::size_t k = first; k < end; ++k)
            batch_.add(past, term.entry, times_[k], term.weight, values_[k]);
        }
        first = end;
      }
      batch_.flush(past);
      // The reader has made room already, so this waits for nothing else.
      MPI_Send(values_.data(), static_cast<int>(values_.size()), MPI_DOUBLE, client.rank,
               values_tag, comm.get());
    }
    finish(requests_);
  }

 private:
  struct Client {
    int rank;
    std::vector<std::vector<SignalTerm>> parts{};  ///< of its signals
    std::vector<SignalPiece> pieces{};
  };

  static void outline(const LocalPast& past, const SignalSpan& span, std::size_t readers,
                      std::vector<SignalPiece>& pieces) {
    pieces.push_back({.size = 1});
    const std::size_t before = pieces.size();
    if (span.from >= span.to) {
      pieces.push_back({.from = span.to, .to = span.to, .size = 1});
    } else if (past.outline) {
      past.outline(span.from, span.to, pieces_for_free + readers / readers_for_a_piece, pieces);
    }
    if (pieces.size() == before) pieces.emplace_back();
    pieces.back().end = infinity;
  }

  void sample(const LocalPast& past, const SignalTerm& term, const SignalSpan& span,
              std::span<SignalPiece> pieces) {
    if (span.has_present != 0)
      batch_.add(past, term.entry, past.now, term.weight, pieces[0].terms[0]);
    if (span.from > span.to) return;
    for (SignalPiece& piece : pieces.subspan(1)) {
      for (std::size_t k = 0; k < piece.size; ++k) {
        const double t = piece.sample_time(k);
        batch_.add(past, term.entry, t == past.now ? std::nextafter(t, -infinity) : t, term.weight,
                   piece.terms[k]);
      }
    }
  }

  std::vector<Client> clients_;
  std::vector<SignalSpan> spans_;
  std::vector<std::size_t> starts_;  ///< of the pieces of each signal
  std::vector<double> times_;
  std::vector<double> values_;
  SignalQueries batch_;
  std::vector<MPI_Request> requests_;
};

Signals::Signals(const Comm& comm, std::size_t local_size, std::vector<Signal> signals)
    : comm_(Comm::duplicate(comm.get())) {
  const Ownership ownership(comm, local_size);
  std::map<int, std::vector<std::size_t>> owners;
  std::vector<SignalTerm> terms;
  std::vector<int> destinations;
  for (std::size_t i = 0; i < signals.size(); ++i) {
    const Signal& signal = signals[i];
    for (std::size_t k = 0; k < signal.sources.size(); ++k) {
      const int owner = destinations.emplace_back(ownership.owner(signal.sources[k]));
      const auto entry = static_cast<std::size_t>(signal.sources[k] - ownership.first(owner));
      terms.push_back({comm.rank(), i, signal.readers.size(), entry, signal.weights[k]});
      std::vector<std::size_t>& own = owners[owner];
      if (own.empty() || own.back() != i) own.push_back(i);
    }
  }
  serving_ = std::make_unique<Serving>(Exchange(comm, destinations).send(terms));
  reading_ = std::make_unique<Reading>(std::move(signals), owners);
}

Signals::~Signals() = default;

void Signals::add(std::span<const double> times, const LocalPast& past, std::span<double> values) {
  reading_->send_spans(comm_, times, past.now);
  serving_->send_pieces(comm_, past);
  reading_->add_pieces(comm_, times, past.now, values);
  serving_->send_values(comm_, past);
  reading_->add_values(values);
}

}  // namespace tarry
