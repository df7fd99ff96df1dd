/* When a memif peer goes away, the driver unmaps the rings from EAL's interrupt thread. It calls nothing first and
 * waits for no burst, so a burst that is under way faults. That fault is caught here, and ends only the burst. */
#define _GNU_SOURCE
#include "memif_guard.h"

#include <setjmp.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

#include <rte_ethdev.h>

bool tandem_is_guarded[RTE_MAX_ETHPORTS];

static __thread sigjmp_buf *volatile burst_under_way;
static struct sigaction earlier_handler;
static atomic_uint abandoned_mbufs;

static void on_fault(int number)
{
	if (burst_under_way != NULL)
		siglongjmp(*burst_under_way, 1);
	/* Any other fault happens again, and goes to whoever had it before. */
	sigaction(number, &earlier_handler, NULL);
}

void tandem_guard_port(uint16_t port)
{
	static bool has_handler;
	/* With SA_NODEFER there is no signal mask to restore, so a burst needs no system call. */
	const struct sigaction handler = { .sa_handler = on_fault, .sa_flags = SA_NODEFER | SA_ONSTACK };
	struct rte_eth_dev_info info;

	tandem_is_guarded[port] = rte_eth_dev_info_get(port, &info) == 0 && strcmp(info.driver_name, "net_memif") == 0;
	if (tandem_is_guarded[port] && !has_handler)
		has_handler = sigaction(SIGSEGV, &handler, &earlier_handler) == 0;
}

/* Apart from the caller, so that none of its variables is in doubt after a jump. */
static __rte_noinline uint16_t burst(uint16_t port, uint16_t queue, struct rte_mbuf **mbufs, uint16_t count,
	bool sending)
{
	return sending ? rte_eth_tx_burst(port, queue, mbufs, count) : rte_eth_rx_burst(port, queue, mbufs, count);
}

uint16_t tandem_guarded_burst(uint16_t port, uint16_t queue, struct rte_mbuf **mbufs, uint16_t count, bool sending)
{
	struct rte_eth_link link;
	sigjmp_buf start;

	if (sigsetjmp(start, 0) == 0) {
		burst_under_way = &start;
		uint16_t done = burst(port, queue, mbufs, count, sending);

		burst_under_way = NULL;
		return done;
	}
	burst_under_way = NULL;
	/* The driver takes the link down before it unmaps anything, so a fault with the link up has another cause. */
	if (rte_eth_link_get_nowait(port, &link) != 0 || link.link_status == RTE_ETH_LINK_UP)
		abort();
	/* The driver may have freed some of them already, so none can be touched again. */
	abandoned_mbufs += count;
	return sending ? count : 0;
}

uint32_t tandem_abandoned_mbufs(void)
{
	return abandoned_mbufs;
}
