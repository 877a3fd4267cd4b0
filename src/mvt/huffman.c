#include "mvt/huffman.h"

#include "base/vec.h"

#include <string.h>

enum { LONGEST = 15, LIGHT = 128 };

/* A run of 2^bits symbols. */
typedef struct {
    uint32_t weight;
    uint16_t first, bits;
} leaf;

static size_t list_leaves(const st_huffman *code, size_t symbols, const uint8_t *groups, leaf *leaves) {
    size_t count = 0, first = 0;
    for (; groups && *groups != 0xff; first += (size_t)1 << *groups++) {
        leaves[count] = (leaf){0, (uint16_t)first, *groups};
        for (size_t i = 0; i < (size_t)1 << *groups; i++)
            leaves[count].weight += code->counts[first + i];
        count += leaves[count].weight != 0;
    }
    for (; first < symbols; first++) {
        leaves[count] = (leaf){code->counts[first], (uint16_t)first, 0};
        count += code->counts[first] != 0;
    }
    /* A complete code has two leaves at least. The last symbols are in no group. */
    for (first = symbols - 1; count < 2; first--)
        if (!code->counts[first])
            leaves[count++] = (leaf){1, (uint16_t)first, 0};
    return count;
}

/* A sort key: the weight itself below 16, and above that one of eight steps for each power of two. */
static unsigned weight_class(uint32_t weight) {
    int shift = 28 - __builtin_clz(weight | 16);
    return weight < 16 ? weight : (unsigned)shift * 8 + (weight >> shift);
}

static void sort_leaves(const leaf *leaves, size_t count, leaf *sorted) {
    uint16_t starts[LIGHT + 1] = {0};
    uint8_t classes[ST_HUFFMAN_SYMBOLS];
    unsigned heaviest = 0;
    for (size_t i = 0; i < count; i++) {
        classes[i] = (uint8_t)ST_MIN(weight_class(leaves[i].weight), LIGHT - 1);
        heaviest = ST_MAX(heaviest, classes[i]);
        starts[classes[i] + 1]++;
    }
    for (unsigned i = 0; i < heaviest; i++)
        starts[i + 1] += starts[i];
    for (size_t i = 0; i < count; i++)
        sorted[starts[classes[i]]++] = leaves[i];
}

/* Huffman's method with two queues. Any order of the leaves gives a complete code, and a sorted one the best.
 */
static void find_depths(const leaf *leaves, size_t count, uint16_t *depths) {
    uint64_t weights[2 * ST_HUFFMAN_SYMBOLS + 1], *joined = weights + count + 1;
    uint16_t parents[2 * ST_HUFFMAN_SYMBOLS + 1];
    for (size_t i = 0; i < count; i++)
        weights[i] = leaves[i].weight;
    weights[count] = UINT64_MAX;
    size_t next_leaf = 0, next_joined = count + 1, root = 2 * count - 1;
    for (size_t node = count + 1; node <= root; node++) {
        uint64_t sum = 0;
        *joined = UINT64_MAX;
        for (int child = 0; child < 2; child++) {
            size_t is_leaf = weights[next_leaf] <= weights[next_joined];
            size_t taken = next_joined + ((next_leaf - next_joined) & -is_leaf);
            sum += weights[taken];
            parents[taken] = (uint16_t)node;
            next_leaf += is_leaf;
            next_joined += 1 - is_leaf;
        }
        *joined++ = sum;
    }
    parents[count] = (uint16_t)root;
    depths[root] = 0;
    for (size_t node = root; node--;)
        depths[node] = (uint16_t)(depths[parents[node]] + 1);
}

void st_huffman_choose(st_huffman *code, size_t symbols, const uint8_t *groups, unsigned longest) {
    leaf leaves[ST_HUFFMAN_SYMBOLS], sorted[ST_HUFFMAN_SYMBOLS] = {{0}};
    uint16_t depths[2 * ST_HUFFMAN_SYMBOLS] = {0};
    size_t count = list_leaves(code, symbols, groups, leaves);
    memset(code->lengths, 0, symbols);
    /* Where a code is too long, the light leaves are made heavier until none is. */
    for (uint32_t least = 2, worst = UINT32_MAX; worst > longest; least *= 2) {
        sort_leaves(leaves, count, sorted);
        find_depths(sorted, count, depths);
        worst = 0;
        for (size_t i = 0; i < count; i++)
            worst = ST_MAX(worst, (uint32_t)depths[i] + sorted[i].bits);
        for (size_t i = 0; i < count && worst > longest; i++)
            leaves[i].weight = ST_MAX(leaves[i].weight, least << leaves[i].bits);
    }
    for (size_t i = 0; i < count; i++) {
        code->lengths[sorted[i].first] = (uint8_t)(depths[i] + sorted[i].bits);
        if (sorted[i].bits)
            memset(code->lengths + sorted[i].first, depths[i] + sorted[i].bits, (size_t)1 << sorted[i].bits);
    }
}

void st_huffman_assign(st_huffman *code, size_t symbols) {
    uint16_t next[LONGEST + 1] = {0}, *codes = code->codes;
    for (size_t i = 0; i < symbols; i++)
        codes[i] = next[code->lengths[i]]++;
    for (unsigned length = 1, first = 0; length <= LONGEST; length++) {
        unsigned count = next[length];
        next[length] = (uint16_t)first;
        first = (first + count) << 1;
    }
    for (size_t i = 0; i < symbols; i++)
        codes[i] = (uint16_t)((codes[i] + next[code->lengths[i]]) << (16 - code->lengths[i]));
    for (size_t i = 0; i < symbols; i++) {
        uint16_t bits = (uint16_t)(codes[i] >> 8 | codes[i] << 8);
        bits = (uint16_t)((bits >> 4 & 0x0f0f) | (bits & 0x0f0f) << 4);
        bits = (uint16_t)((bits >> 2 & 0x3333) | (bits & 0x3333) << 2);
        codes[i] = (uint16_t)((bits >> 1 & 0x5555) | (bits & 0x5555) << 1);
    }
}
