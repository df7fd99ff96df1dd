/*
 * The peer baseline: DPDK's hierarchical scheduler on one core, with one port and 64 pipes. Each burst is
 * allocated, dealt to the pipes in turn, enqueued, dequeued and freed.
 *
 * Usage: rte_sched EAL-ARGUMENTS -- SECONDS
 * Prints one JSON object, or fails if a packet was dropped or never came out.
 */
#define ALLOW_EXPERIMENTAL_API /* rte_sched.h itself calls experimental functions. */

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include <rte_cycles.h>
#include <rte_eal.h>
#include <rte_errno.h>
#include <rte_mbuf.h>
#include <rte_sched.h>

/* Long bursts and the best-effort class suit rte_sched: it is about a third slower with bursts of 64. */
enum { PIPES = 64, BURST = 256, QUEUE_SIZE = 64, POOL_SIZE = 8191, POOL_CACHE = 512, FRAME_BYTES = 60 };

/* Bytes a second: 400 Gbit/s, or 595 Mpps of these frames, so that no shaper ever holds one back. */
static const uint64_t RATE = 50000000000;

struct counts {
    uint64_t enqueued;
    uint64_t dequeued;
};

static struct rte_sched_port *make_port(void)
{
    const uint64_t bucket_bytes = 1000000, period_ms = 10;
    struct rte_sched_pipe_params pipe = {
        .tb_rate = RATE, .tb_size = bucket_bytes, .tc_period = period_ms,
        .tc_ov_weight = 1, .wrr_weights = {1, 1, 1, 1},
    };
    struct rte_sched_subport_profile_params profile = {
        .tb_rate = RATE, .tb_size = bucket_bytes, .tc_period = period_ms,
    };
    struct rte_sched_subport_params subport = {
        .n_pipes_per_subport_enabled = PIPES, .pipe_profiles = &pipe,
        .n_pipe_profiles = 1, .n_max_pipe_profiles = 1,
    };
    for (unsigned class = 0; class < RTE_SCHED_TRAFFIC_CLASSES_PER_PIPE; class++) {
        pipe.tc_rate[class] = profile.tc_rate[class] = RATE;
        subport.qsize[class] = QUEUE_SIZE;
    }
    struct rte_sched_port_params params = {
        .name = "bench", .socket = (int)rte_socket_id(), .rate = RATE, .mtu = 1522,
        .frame_overhead = RTE_SCHED_FRAME_OVERHEAD_DEFAULT,
        .n_subports_per_port = 1, .n_pipes_per_subport = PIPES,
        .subport_profiles = &profile, .n_subport_profiles = 1, .n_max_subport_profiles = 1,
    };

    struct rte_sched_port *port = rte_sched_port_config(&params);
    if (port == NULL || rte_sched_subport_config(port, 0, &subport, 0) != 0)
        rte_exit(EXIT_FAILURE, "rte_sched refused the port\n");
    for (uint32_t id = 0; id < PIPES; id++)
        if (rte_sched_pipe_config(port, 0, id, 0) != 0)
            rte_exit(EXIT_FAILURE, "rte_sched refused pipe %" PRIu32 "\n", id);
    return port;
}

static void enqueue_burst(struct rte_sched_port *port, struct rte_mempool *pool, struct counts *counts)
{
    struct rte_mbuf *burst[BURST];
    if (rte_pktmbuf_alloc_bulk(pool, burst, BURST) != 0)
        rte_exit(EXIT_FAILURE, "out of mbufs: rte_sched is holding packets back\n");
    for (uint32_t i = 0; i < BURST; i++) {
        burst[i]->pkt_len = burst[i]->data_len = FRAME_BYTES;
        uint32_t pipe = (uint32_t)((counts->enqueued + i) % PIPES);
        rte_sched_port_pkt_write(port, burst[i], 0, pipe, RTE_SCHED_TRAFFIC_CLASS_BE, 0, RTE_COLOR_GREEN);
    }
    if (rte_sched_port_enqueue(port, burst, BURST) != BURST)
        rte_exit(EXIT_FAILURE, "rte_sched dropped packets\n");
    counts->enqueued += BURST;
}

static unsigned dequeue_burst(struct rte_sched_port *port, struct counts *counts)
{
    struct rte_mbuf *burst[BURST];
    unsigned taken = (unsigned)rte_sched_port_dequeue(port, burst, BURST);
    rte_pktmbuf_free_bulk(burst, taken);
    counts->dequeued += taken;
    return taken;
}

/* Millions of packets dequeued a second. */
static double run(struct rte_sched_port *port, struct rte_mempool *pool, double seconds, struct counts *counts)
{
    const double hertz = (double)rte_get_tsc_hz();
    const uint64_t before = counts->dequeued, start = rte_rdtsc(), end = start + (uint64_t)(seconds * hertz);
    uint64_t now;
    do {
        for (unsigned i = 0; i < 64; i++) {
            enqueue_burst(port, pool, counts);
            dequeue_burst(port, counts);
        }
        now = rte_rdtsc();
    } while (now < end);
    return (double)(counts->dequeued - before) / ((double)(now - start) / hertz) / 1e6;
}

int main(int argc, char **argv)
{
    int used = rte_eal_init(argc, argv);
    if (used < 0)
        rte_exit(EXIT_FAILURE, "EAL: %s\n", rte_strerror(rte_errno));
    double seconds = argc - used == 2 ? strtod(argv[used + 1], NULL) : 0;
    if (!(seconds > 0 && seconds <= 3600))
        rte_exit(EXIT_FAILURE, "usage: rte_sched EAL-ARGUMENTS -- SECONDS\n");
    struct rte_mempool *pool =
        rte_pktmbuf_pool_create("bench", POOL_SIZE, POOL_CACHE, 0, RTE_MBUF_DEFAULT_BUF_SIZE, SOCKET_ID_ANY);
    if (pool == NULL)
        rte_exit(EXIT_FAILURE, "no mbuf pool: %s\n", rte_strerror(rte_errno));
    struct rte_sched_port *port = make_port();

    struct counts counts = {0};
    run(port, pool, 0.05, &counts); /* Warms the caches. */
    double mpps = run(port, pool, seconds, &counts);
    while (dequeue_burst(port, &counts) > 0)
        continue;
    if (counts.dequeued != counts.enqueued || !rte_mempool_full(pool))
        rte_exit(EXIT_FAILURE, "%" PRIu64 " enqueued, %" PRIu64 " dequeued\n", counts.enqueued, counts.dequeued);
    printf("{\"mpps\": %.3f, \"packets\": %" PRIu64 "}\n", mpps, counts.dequeued);

    rte_sched_port_free(port);
    rte_mempool_free(pool);
    return rte_eal_cleanup() == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
