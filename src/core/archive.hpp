#pragma once

#include <array>
#include <cstddef>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <type_traits>
#include <vector>

namespace tarry {

/// A named part of a checkpoint, which is being written or read. One function serves both ways: it
/// hands each of its values to the archive, which copies it out or overwrites it.
///
/// Every rank makes the same calls. Of numbers and texts, rank 0's are written, and all ranks read
/// them. The names are part of the checkpoint's format, as docs/checkpoints.md says.
class Archive {
 public:
  using Arrays = std::vector<std::span<double>>;

  class Store {
   public:
    virtual ~Store() = default;
    [[nodiscard]] virtual bool is_reading() const = 0;
    [[nodiscard]] virtual bool has(const std::string& name) const = 0;
    virtual void numbers(const std::string& name, std::vector<double>& values) = 0;
    virtual void text(const std::string& name, std::string& text) = 0;
    virtual void states(const std::string& name, const Arrays& states, std::size_t width) = 0;
    virtual bool shares(const std::string& name, const Arrays& arrays) = 0;
    [[nodiscard]] virtual std::string file() const = 0;
  };

  explicit Archive(Store& store) : store_(&store) {}

  [[nodiscard]] bool is_reading() const { return store_->is_reading(); }
  [[nodiscard]] Archive part(std::string_view name) const;
  /// Whether there are numbers or a text of that name.
  [[nodiscard]] bool has(std::string_view name) const { return store_->has(path_of(name)); }
  /// Throws an `InputError`: "FILE `complaint`".
  [[noreturn]] void refuse(std::string_view complaint) const;

  /// The owner of some stored values calls this before it transfers them, and raises its `version`
  /// when their names, order or meaning change. Version 1 is that of a file that names none.
  /// @throws InputError on reading another version, unless `if_current` surrounds the call.
  void require_version(std::string_view owner, int version) const;
  /// For a part that a run can do without. Returns what `transfer` does, or false if an owner
  /// within it has met another version.
  static bool if_current(const std::function<bool()>& transfer);

  /// A number or a flag. An enumerator would make the order of its enum a part of the format, so
  /// its owner must give it a number.
  template <class Value>
  void value(std::string_view name, Value& value) const {
    row(name, value);
  }
  /// One `member` of each of a known number of `items`.
  template <class Items, class Member>
  void column(std::string_view name, Items& items, Member member) const {
    using Value = std::remove_reference_t<decltype(std::invoke(member, *items.begin()))>;
    static_assert(std::is_arithmetic_v<Value>);
    std::vector<double> list;
    list.reserve(items.size());
    for (auto& item : items) list.push_back(static_cast<double>(std::invoke(member, item)));
    exactly(name, list);
    auto next = list.begin();
    for (auto& item : items) std::invoke(member, item) = static_cast<Value>(*next++);
  }
  /// Several values under one name, in an order that format 1 has fixed. Give any new value a name
  /// of its own.
  template <class... Values>
  void row(std::string_view name, Values&... values) const {
    static_assert((std::is_arithmetic_v<Values> && ...));
    std::array list{static_cast<double>(values)...};
    exactly(name, list);
    auto next = list.begin();
    ((values = static_cast<Values>(*next++)), ...);
  }
  void optional(std::string_view name, std::optional<double>& value) const;
  /// A list whose length may differ, by whole rows of `width`.
  void numbers(std::string_view name, std::vector<double>& list, std::size_t width = 1) const;
  /// A list of known length.
  void exactly(std::string_view name, std::span<double> list) const;
  void text(std::string_view name, std::string& text) const { store_->text(path_of(name), text); }
  /// Stores `text`, or tells whether it is the stored one.
  [[nodiscard]] bool matches(std::string_view name, const std::string& text) const;

  /// Collective. Arrays that are laid out like the state. Any number of ranks can read them.
  /// With a `width`, a point has only so many values.
  void states(std::string_view name, const Arrays& states, std::size_t width = 0) const {
    store_->states(path_of(name), states, width);
  }
  /// Collective. Arrays of one size that mean something only as the ranks now share them. Reading
  /// returns false, and leaves them alone, if the sizes on the ranks were others.
  [[nodiscard]] bool shares(std::string_view name, const Arrays& arrays) const {
    return store_->shares(path_of(name), arrays);
  }

 private:
  [[nodiscard]] std::string path_of(std::string_view name) const {
    return prefix_ + std::string(name);
  }
  [[noreturn]] void refuse_size(std::string_view name) const;

  Store* store_;
  std::string prefix_;
};

}  // namespace tarry
