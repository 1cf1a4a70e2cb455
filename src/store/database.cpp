#include "store/database.h"

#include <condition_variable>
#include <mutex>

#include "base/encoding.h"
#include "crypto/der.h"
#include "crypto/digest.h"
#include "store/connection.h"
#include "store/schema.h"

namespace cairn::store {

class Database::Readers {
 public:
  explicit Readers(const Opener& opener) : opener_(opener) {}

  void run(const std::function<void(const Reader&)>& work) {
    std::unique_ptr<Connection> connection = take();
    connection->begin_read();
    std::exception_ptr error;
    try {
      work(Reader(*connection));
    } catch (const Unavailable&) {
      throw;  // The connection goes with it.
    } catch (...) {
      error = std::current_exception();
    }
    connection->execute("COMMIT");
    {
      const std::lock_guard lock(mutex_);
      idle_.push_back(std::move(connection));
    }
    if (error) std::rethrow_exception(error);
  }

 private:
  std::unique_ptr<Connection> take() {
    std::unique_lock lock(mutex_);
    if (idle_.empty()) {
      lock.unlock();
      return opener_();
    }
    auto connection = std::move(idle_.back());
    idle_.pop_back();
    return connection;
  }

  const Opener& opener_;
  std::mutex mutex_;
  std::vector<std::unique_ptr<Connection>> idle_;
};

// The first writer to arrive leads: it runs the work of all who are waiting in one transaction,
// commits, and hands the lead to the first who came meanwhile.
class Database::Writers {
 public:
  explicit Writers(const Opener& opener) : opener_(opener) {}

  void run(const std::function<void(Writer&)>& work) {
    Job job{work};
    std::unique_lock lock(mutex_);
    waiting_.push_back(&job);
    job.leads = !std::exchange(busy_, true);
    job.wake.wait(lock, [&] { return job.done || job.leads; });
    if (!job.done) {
      const std::vector<Job*> batch = std::exchange(waiting_, {});
      lock.unlock();
      commit(batch);
      lock.lock();
      busy_ = !waiting_.empty();
      if (busy_) {
        waiting_.front()->leads = true;
        waiting_.front()->wake.notify_one();
      }
      for (Job* each : batch) {
        each->done = true;
        each->wake.notify_one();
      }
    }
    if (job.error) std::rethrow_exception(job.error);
  }

 private:
  struct Job {
    const std::function<void(Writer&)>& work;
    std::exception_ptr error;
    bool done = false;
    bool leads = false;
    std::condition_variable wake;
  };

  void commit(const std::vector<Job*>& batch) {
    try {
      if (!connection_) connection_ = opener_();
      connection_->begin_write();
      if (batch.size() == 1) {
        connection_->execute(attempt(*batch[0]) ? "COMMIT" : "ROLLBACK");
        return;
      }
      for (Job* job : batch) {
        connection_->execute("SAVEPOINT job");
        if (!attempt(*job)) connection_->execute("ROLLBACK TO job");
        connection_->execute("RELEASE job");
      }
      connection_->execute("COMMIT");
    } catch (const std::exception& error) {
      // Refusals go too: they may rest on changes that were just lost.
      connection_.reset();
      for (Job* job : batch) job->error = std::make_exception_ptr(Unavailable(error.what()));
    }
  }

  bool attempt(Job& job) {
    try {
      Writer writer(*connection_);
      job.work(writer);
    } catch (const Unavailable&) {
      throw;
    } catch (...) {
      job.error = std::current_exception();
    }
    return !job.error;
  }

  const Opener& opener_;
  std::unique_ptr<Connection> connection_;
  std::mutex mutex_;
  std::vector<Job*> waiting_;
  bool busy_ = false;
};

Database::Database(Opener opener)
    : opener_(std::move(opener)),
      readers_(std::make_unique<Readers>(opener_)),
      writers_(std::make_unique<Writers>(opener_)) {
  write(migrate);
}

Database::~Database() = default;
void Database::run_read(const std::function<void(const Reader&)>& work) { readers_->run(work); }
void Database::run_write(const std::function<void(Writer&)>& work) { writers_->run(work); }

std::string new_id() {
  const auto now =
      std::chrono::floor<Milliseconds>(std::chrono::system_clock::now().time_since_epoch());
  return to_hex(der::big_endian(static_cast<uint64_t>(now.count()), 6) + crypto::random_bytes(10));
}

bool is_id(std::string_view text) {
  return text.size() == 32 && text.find_first_not_of("0123456789abcdef") == std::string_view::npos;
}

}  // namespace cairn::store
