/* Sends frames of 300 B over memif: so many bursts of so many frames, each at least a gap after the one before.
 * Usage: sender SOCKET BURSTS FRAMES GAP_NS */
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#include <rte_eal.h>
#include <rte_ethdev.h>
#include <rte_mbuf.h>

#define LENGTH 296
#define MOST_FRAMES 256

static long now_ns(void)
{
	struct timespec time;

	clock_gettime(CLOCK_MONOTONIC, &time);
	return time.tv_sec * 1000000000 + time.tv_nsec;
}

static struct rte_mempool *connect_to(const char *socket)
{
	char device[256], words[][16] = { "sender", "--no-huge", "--no-pci", "--no-shconf", "--no-telemetry", "-m256" };
	char *arguments[] = { words[0], words[1], words[2], words[3], words[4], words[5], device };
	const struct rte_eth_conf plain = { 0 };
	struct rte_eth_link link = { 0 };

	snprintf(device, sizeof(device), "--vdev=net_memif0,role=client,rsize=14,socket-abstract=no,socket=%s", socket);
	/* EAL pins it to the first core, and Tandem polls on the last. */
	if (rte_eal_init(RTE_DIM(arguments), arguments) < 0)
		return NULL;
	struct rte_mempool *pool = rte_pktmbuf_pool_create("frames", 4095, 256, 0, RTE_MBUF_DEFAULT_BUF_SIZE, SOCKET_ID_ANY);

	if (pool == NULL || rte_eth_dev_configure(0, 1, 1, &plain) != 0 ||
	    rte_eth_rx_queue_setup(0, 0, 1024, 0, NULL, pool) != 0 || rte_eth_tx_queue_setup(0, 0, 1024, 0, NULL) != 0 ||
	    rte_eth_dev_start(0) != 0)
		return NULL;
	while (rte_eth_link_get_nowait(0, &link) == 0 && !link.link_status)
		usleep(1000);
	return pool;
}

int main(int count, char **arguments)
{
	/* It ends by itself, whatever becomes of its peer. */
	alarm(60);
	struct rte_mempool *pool = count == 5 ? connect_to(arguments[1]) : NULL;

	if (pool == NULL)
		return 1;
	const uint16_t frames = (uint16_t)RTE_MIN(atoi(arguments[3]), MOST_FRAMES);
	const long gap = atol(arguments[4]);
	struct rte_mbuf *mbufs[MOST_FRAMES];
	long next = 0;

	fputs("connected\n", stdout);
	fflush(stdout);
	for (long bursts = atol(arguments[2]); bursts > 0; bursts--) {
		if (rte_pktmbuf_alloc_bulk(pool, mbufs, frames) != 0)
			return 1;
		for (uint16_t i = 0; i < frames; i++)
			mbufs[i]->pkt_len = mbufs[i]->data_len = LENGTH;
		while (now_ns() < next)
			;
		for (uint16_t sent = 0; sent < frames;)
			sent = (uint16_t)(sent + rte_eth_tx_burst(0, 0, mbufs + sent, (uint16_t)(frames - sent)));
		/* From after the call, so that it never catches up on a stall of its own. */
		next = now_ns() + gap;
	}
	/* The ring goes with this process, and so would the frames that are still in it. */
	fputs("sent\n", stdout);
	fflush(stdout);
	pause();
	return 0;
}
