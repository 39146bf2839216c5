// Where a file's chunks are, in the two forms that Hadoop's clients ask for.
import type { ChunkRef } from '../../protocol/storage.ts';
import type { Namenode } from '../namenode.ts';
import { liveAmong, type Node } from '../replicas/liveness.ts';
import { type Call, getFile, type Operations } from './operation.ts';

interface ChunkInFile extends ChunkRef {
  offset: number;
}

export const locations: Operations = {
  'GET GETFILEBLOCKLOCATIONS': (call) => {
    const BlockLocation = locate(call).chunks.map(({ offset, size, corrupt, nodes }) => ({
      offset,
      length: size,
      corrupt,
      hosts: nodes.map(({ host }) => host),
      names: nodes.map(({ host, port }) => `${host}:${port}`),
      topologyPaths: nodes.map(({ rack, host, port }) => `/${rack}/${host}:${port}`),
      cachedHosts: [],
      storageTypes: nodes.map(() => 'DISK'),
    }));
    return { BlockLocations: { BlockLocation } };
  },

  /** What clients ask for before Hadoop 3.4. */
  'GET GET_BLOCK_LOCATIONS': (call) => {
    const { fileLength, chunks } = locate(call);
    const locatedBlocks = chunks.map(({ id, offset, size, corrupt, nodes }) => ({
      startOffset: offset,
      isCorrupt: corrupt,
      block: {
        blockPoolId: call.namenode.metadata.clusterId,
        blockId: Number.parseInt(id.slice(0, 12), 16),
        numBytes: size,
        generationStamp: 1,
      },
      blockToken: { urlString: 'AAAAAA' },
      storageTypes: nodes.map(() => 'DISK'),
      cachedLocations: [],
      locations: nodes.map(({ id: storageID, rack, host, port }) => ({
        storageID,
        ipAddr: host,
        hostName: host,
        xferPort: port,
        infoPort: port,
        ipcPort: port,
        networkLocation: `/${rack}`,
      })),
    }));
    const closed = { isUnderConstruction: false, isLastBlockComplete: true };
    return { LocatedBlocks: { fileLength, locatedBlocks, ...closed } };
  },
};

/** The chunks of a file that hold any of the bytes from `start` up to `end`. */
export function chunksCovering(
  namenode: Namenode,
  file: number,
  start: number,
  end: number,
): ChunkInFile[] {
  const chunks: ChunkInFile[] = [];
  let offset = 0;
  for (const chunk of namenode.metadata.records.ofFile(file)) {
    if (offset < end && offset + chunk.size > start) chunks.push({ ...chunk, offset });
    offset += chunk.size;
  }
  return chunks;
}

/** The live nodes that have a good replica. */
export function holdersOf({ datanodes }: Namenode, { id }: ChunkRef): Node[] {
  return liveAmong(datanodes.replicas.get(id)?.good ?? [], datanodes.nodes);
}

export function hostAndPort(url: string): { host: string; port: number } {
  const { hostname, port, protocol } = new URL(url);
  return { host: hostname, port: Number(port || (protocol === 'https:' ? 443 : 80)) };
}

interface LocatedChunk extends ChunkInFile {
  corrupt: boolean;
  nodes: { id: string; rack: string; host: string; port: number }[];
}

function locate(call: Call): { fileLength: number; chunks: LocatedChunk[] } {
  const { namenode, asked } = call;
  const start = asked.integer('offset', 0) ?? 0;
  const end = start + (asked.integer('length', 0) ?? Number.POSITIVE_INFINITY);
  const { inode } = getFile(call, 'read');
  const chunks = chunksCovering(namenode, inode.id, start, end).map((chunk) => {
    const nodes = holdersOf(namenode, chunk).map(({ id, rack, url }) => ({
      id,
      rack,
      ...hostAndPort(url),
    }));
    const corrupt =
      nodes.length === 0 && Boolean(namenode.datanodes.replicas.get(chunk.id)?.corrupt.length);
    return { ...chunk, corrupt, nodes };
  });
  return { fileLength: inode.size, chunks };
}
