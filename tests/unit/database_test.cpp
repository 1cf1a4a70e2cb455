#include <thread>

#include "database_support.h"

namespace cairn::test {
namespace {

class DatabaseTest : public testing::Test {
 protected:
  DatabaseTest() {
    database.write([](store::Writer& tx) {
      tx.sql().run_script("CREATE TABLE counter (n BIGINT); INSERT INTO counter VALUES (0)");
    });
  }

  static int64_t count(const store::Reader& tx) {
    return tx.sql().one("SELECT n FROM counter", {}, &store::Row::integer).value();
  }
  static void increment(store::Writer& tx) {
    tx.sql().execute("UPDATE counter SET n = ?", {count(tx) + 1});
  }

  Folder folder;
  store::Database database{empty_database(folder)};
};

TEST_F(DatabaseTest, WritersThatShareACommitSucceedAndFailAlone) {
  {
    std::vector<std::jthread> threads;
    for (int number = 0; number < 8; ++number) {
      threads.emplace_back([this, fails = number % 2 == 0] {
        const auto work = [&](store::Writer& tx) {
          increment(tx);
          if (fails) throw std::runtime_error("refused");
        };
        for (int round = 0; round < 50; ++round)
          EXPECT_EQ(error_of([&] { database.write(work); }), fails ? "refused" : "no error");
      });
    }
  }
  EXPECT_EQ(database.read(count), 200);
}

TEST_F(DatabaseTest, ReadersSeeOnlyWhatIsCommitted) {
  database.write([&](store::Writer& tx) {
    increment(tx);
    EXPECT_EQ(database.read(count), 0);
  });
  EXPECT_EQ(database.read(count), 1);
}

TEST_F(DatabaseTest, RecoversFromAFailedStatement) {
  const auto broken = [](store::Writer& tx) {
    increment(tx);
    tx.sql().execute("SELECT * FROM missing");
  };
  EXPECT_THROW(database.write(broken), store::Unavailable);
  database.write(increment);
  EXPECT_EQ(database.read(count), 1);
}

}  // namespace
}  // namespace cairn::test
