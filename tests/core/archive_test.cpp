#include "core/archive.hpp"

#include <gtest/gtest.h>

#include <tarry/error.hpp>

#include "core/memory_store.hpp"
#include "support/thrown.hpp"

namespace tarry {
namespace {

/// Whether an owner at version `reader` takes what it stored at version `writer`.
bool is_taken(int writer, int reader) {
  MemoryStore store;
  const Archive archive = Archive(store).part("method");
  archive.require_version("owner", writer);
  store.begin_reading();
  return Archive::if_current([&] {
    archive.require_version("owner", reader);
    archive.require_version("neighbour", 1);
    return true;
  });
}

TEST(Archive, AnOwnerTakesOnlyItsOwnVersion) {
  for (const int writer : {1, 2, 3}) {
    for (const int reader : {1, 2, 3}) EXPECT_EQ(is_taken(writer, reader), writer == reader);
  }
}

TEST(Archive, ColumnsAreFoundByNameAndMustHaveTheirLength) {
  struct Item {
    double size;
    int count;
  };
  std::vector<Item> written{{0.5, 1}, {1.5, 2}};
  MemoryStore store;
  const Archive archive(store);
  archive.column("size", written, &Item::size);
  archive.column("count", written, &Item::count);
  store.begin_reading();
  std::vector<Item> read(2);
  archive.column("count", read, &Item::count);
  archive.column("size", read, &Item::size);
  EXPECT_EQ(read[0].count, 1);
  EXPECT_EQ(read[1].size, 1.5);
  read.emplace_back();
  EXPECT_THROW(archive.column("size", read, &Item::size), InputError);
}

TEST(Archive, AnotherVersionOfANeededPartIsRefusedByName) {
  MemoryStore store;
  store.begin_reading();
  EXPECT_TRUE(test::holds(
      test::thrown<InputError>([&] { Archive(store).part("loop").require_version("owner", 2); }),
      "has version 1 of loop/owner"));
}

TEST(Archive, DamageIsNotTakenForAnotherVersion) {
  MemoryStore store;
  store.begin_reading();
  const auto read_missing = [&] {
    int value = 0;
    Archive(store).value("missing", value);
    return true;
  };
  EXPECT_THROW(Archive::if_current(read_missing), InputError);
}

}  // namespace
}  // namespace tarry
