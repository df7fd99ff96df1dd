/* DPDK behind opaque pointers and plain integers, so that Rust never sees a structure that changes between
 * releases. src/lib.rs documents each function. Failures are negative errno values. */
#define _GNU_SOURCE
#include <rte_config.h>

#include <errno.h>
#include <sched.h>
#include <stdbool.h>
#include <stdio.h>
#include <unistd.h>

#include <rte_cycles.h>
#include <rte_dev.h>
#include <rte_eal.h>
#include <rte_errno.h>
#include <rte_ethdev.h>
#include <rte_lcore.h>
#include <rte_mbuf.h>
#include <rte_mbuf_pool_ops.h>

#define SEGMENTED (UINT32_C(1) << 31)

struct tandem_port_counters {
	uint64_t missed, no_mbuf, rx_errors, tx_errors;
};

static int saved_stdout = -1;

/* EAL and some drivers print to standard output, which is kept for the result. */
static void divert_stdout(void)
{
	saved_stdout = dup(STDOUT_FILENO);
	dup2(STDERR_FILENO, STDOUT_FILENO);
}

static void restore_stdout(void)
{
	fflush(stdout);
	dup2(saved_stdout, STDOUT_FILENO);
	close(saved_stdout);
}

/* A thread that EAL does not know bypasses the pool's cache. */
static inline void register_thread(void)
{
	static __thread bool tried;

	if (unlikely(!tried)) {
		tried = true;
		if (rte_lcore_id() == LCORE_ID_ANY)
			rte_thread_register();
	}
}

int tandem_eal_start(int argc, char **argv)
{
	cpu_set_t cpus;
	bool know_cpus = sched_getaffinity(0, sizeof(cpus), &cpus) == 0;

	divert_stdout();
	rte_openlog_stream(stderr);
	int status = rte_eal_init(argc, argv) < 0 ? -(rte_errno ? rte_errno : EINVAL) : 0;
	/* EAL pins its caller, and every later thread would inherit that. */
	if (know_cpus)
		sched_setaffinity(0, sizeof(cpus), &cpus);
	if (status < 0)
		restore_stdout();
	return status;
}

void tandem_eal_stop(void)
{
	rte_eal_cleanup();
	restore_stdout();
}

int tandem_current_cpu(void)
{
	return sched_getcpu();
}

uint64_t tandem_cycles(void)
{
	return rte_rdtsc();
}

struct rte_mempool *tandem_pool_create(uint32_t count, uint32_t cache, uint16_t frame_room, int socket, bool dma)
{
	struct rte_pktmbuf_pool_private layout = { .mbuf_data_room_size = frame_room + RTE_PKTMBUF_HEADROOM };
	/* Without this flag, small pages hold one mbuf each, and all the headers fall in one cache set. */
	unsigned int flags = dma ? 0 : RTE_MEMPOOL_F_NO_IOVA_CONTIG;
	struct rte_mempool *pool = rte_mempool_create_empty("tandem", count,
		sizeof(struct rte_mbuf) + layout.mbuf_data_room_size, cache, sizeof(layout), socket, flags);

	if (pool == NULL)
		return NULL;
	/* The pool is sized for full buffers. A stack reuses the few warm mbufs; a ring would tour them all. */
	if (rte_mempool_set_ops_byname(pool, "stack", NULL) != 0 &&
	    rte_mempool_set_ops_byname(pool, rte_mbuf_best_mempool_ops(), NULL) != 0)
		goto fail;
	rte_pktmbuf_pool_init(pool, &layout);
	if (rte_mempool_populate_default(pool) < 0)
		goto fail;
	rte_mempool_obj_iter(pool, rte_pktmbuf_init, NULL);
	return pool;
fail:
	rte_mempool_free(pool);
	return NULL;
}

uint32_t tandem_pool_in_use(const struct rte_mempool *pool)
{
	return rte_mempool_in_use_count(pool);
}

bool tandem_pool_is_dry(struct rte_mempool *pool, uint32_t wanted)
{
	const struct rte_mempool_cache *cache = rte_mempool_default_cache(pool, rte_lcore_id());
	uint32_t cached = cache == NULL ? 0 : cache->len;

	return cached < wanted && cached + rte_mempool_get_ops(pool->ops_index)->get_count(pool) < wanted;
}

void tandem_pool_free(struct rte_mempool *pool)
{
	rte_mempool_free(pool);
}

int tandem_device_probe(const char *arguments)
{
	int status = rte_dev_probe(arguments);

	return status > 0 ? -ENODEV : status;
}

int tandem_port_find(const char *name)
{
	uint16_t port;
	int status = rte_eth_dev_get_port_by_name(name, &port);

	return status < 0 ? status : port;
}

int tandem_port_socket(uint16_t port)
{
	return rte_eth_dev_socket_id(port);
}

uint32_t tandem_port_largest_frame(uint16_t port)
{
	struct rte_eth_dev_info info;

	return rte_eth_dev_info_get(port, &info) == 0 ? info.max_rx_pktlen : 0;
}

static void turn_pause_off(uint16_t port)
{
	struct rte_eth_fc_conf pause;

	if (rte_eth_dev_flow_ctrl_get(port, &pause) == 0 && pause.mode != RTE_ETH_FC_NONE) {
		pause.mode = RTE_ETH_FC_NONE;
		rte_eth_dev_flow_ctrl_set(port, &pause);
	}
}

int tandem_port_start(uint16_t port, struct rte_mempool *pool, uint16_t descriptors, uint32_t mtu)
{
	/* No offloads: each costs a vector path somewhere, and fast free forbids flooding by reference. */
	struct rte_eth_conf conf = { .rxmode = { .mtu = mtu } };
	uint16_t rx = descriptors, tx = descriptors;
	unsigned socket = (unsigned)rte_eth_dev_socket_id(port);
	int status;

	if ((status = rte_eth_dev_configure(port, 1, 1, &conf)) < 0 ||
	    (status = rte_eth_dev_adjust_nb_rx_tx_desc(port, &rx, &tx)) < 0 ||
	    (status = rte_eth_rx_queue_setup(port, 0, rx, socket, NULL, pool)) < 0 ||
	    (status = rte_eth_tx_queue_setup(port, 0, tx, socket, NULL)) < 0)
		return status;
	/* Some virtual devices heed the MTU only when it is set this way, and others have none to set. */
	if (mtu > RTE_ETHER_MTU)
		rte_eth_dev_set_mtu(port, (uint16_t)mtu);
	turn_pause_off(port);
	if ((status = rte_eth_dev_start(port)) < 0)
		return status;
	status = rte_eth_promiscuous_enable(port);
	return status == -ENOTSUP ? 0 : status;
}

bool tandem_port_link_is_up(uint16_t port)
{
	struct rte_eth_link link;

	return rte_eth_link_get_nowait(port, &link) != 0 || link.link_status == RTE_ETH_LINK_UP;
}

void tandem_port_counters(uint16_t port, struct tandem_port_counters *counters)
{
	struct rte_eth_stats stats;
	uint64_t id, discards;

	if (rte_eth_stats_get(port, &stats) != 0)
		return;
	*counters = (struct tandem_port_counters){ stats.imissed, stats.rx_nombuf, stats.ierrors, stats.oerrors };
	if (rte_eth_xstats_get_id_by_name(port, "rx_phy_discard_packets", &id) == 0 &&
	    rte_eth_xstats_get_by_id(port, &id, &discards, 1) == 1)
		counters->missed += discards;
}

void tandem_port_close(uint16_t port, bool started)
{
	if (started)
		rte_eth_dev_stop(port);
	rte_eth_dev_close(port);
}

uint16_t tandem_receive(uint16_t port, struct rte_mbuf **mbufs, uint32_t *lengths, const uint8_t **headers,
	uint16_t limit)
{
	register_thread();
	uint16_t count = rte_eth_rx_burst(port, 0, mbufs, limit);

	for (uint16_t i = 0; i < count; i++)
		lengths[i] = mbufs[i]->pkt_len | (mbufs[i]->nb_segs == 1 ? 0 : SEGMENTED);
	for (uint16_t i = 0; headers != NULL && i < count; i++) {
		headers[i] = rte_pktmbuf_mtod(mbufs[i], const uint8_t *);
		rte_prefetch0(headers[i]);
	}
	return count;
}

uint16_t tandem_transmit(uint16_t port, struct rte_mbuf **mbufs, uint16_t count)
{
	register_thread();
	return rte_eth_tx_burst(port, 0, mbufs, count);
}

void tandem_mbufs_free(struct rte_mbuf **mbufs, uint32_t count)
{
	register_thread();
	rte_pktmbuf_free_bulk(mbufs, count);
}

void tandem_mbuf_share(struct rte_mbuf *mbuf, int16_t more)
{
	rte_mbuf_refcnt_update(mbuf, more);
}
