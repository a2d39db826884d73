// Blocks that end exactly once, and sit out an intermission.
#ifndef BLOCKS_LIFECYCLE_H
#define BLOCKS_LIFECYCLE_H

#include <gnuradio/roomtail/blocks.h>

namespace gr::roomtail
{

class lasting_block : virtual public gr::block
{
  public:
    bool start() final;
    bool stop() final;

  protected:
    // Before any block works. `carries_on` after an unlock(), when connections may have changed.
    virtual void begin(bool carries_on) = 0;

    // Its thread is stopping, for an intermission or for good.
    virtual void halt() = 0;

    // Once for each run. `by_itself` is false if the flowgraph was stopped.
    virtual void end(bool by_itself) = 0;

    // Whether another block has yet to end before this one can.
    virtual bool is_fed()
    {
        return false;
    }

    void finish(bool by_itself);

  private:
    friend intermission;
    static void finish_the_abandoned();

    bool has_run = false, ended = false;
};

} // namespace gr::roomtail
#endif
