/* Bursts that survive a memif peer's exit. See memif_guard.c. */
#ifndef TANDEM_MEMIF_GUARD_H
#define TANDEM_MEMIF_GUARD_H

#include <stdbool.h>
#include <stdint.h>

#include <rte_config.h>
#include <rte_mbuf.h>

/* By port: whether its bursts must go through tandem_guarded_burst. */
extern bool tandem_is_guarded[RTE_MAX_ETHPORTS];

/* Guards `port` if it is a memif. No thread may be polling yet. */
void tandem_guard_port(uint16_t port);

/* rte_eth_tx_burst if `sending`, and else rte_eth_rx_burst. */
uint16_t tandem_guarded_burst(uint16_t port, uint16_t queue, struct rte_mbuf **mbufs, uint16_t count, bool sending);

/* The most mbufs that bursts which were cut short can have taken with them. */
uint32_t tandem_abandoned_mbufs(void);

#endif
