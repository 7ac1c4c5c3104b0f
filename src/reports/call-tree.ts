export interface TreeNode {
  readonly id: number;
  readonly name: string;
  readonly parent: TreeNode | undefined;
  readonly children: Map<string, TreeNode>;
  /** Its own, without those of its children. */
  cycles: number;
}

/** By a node's name: what to show for it, since functions can share that, and where it is written. */
export type SourcePlaces = ReadonlyMap<
  string,
  { readonly functionName: string; readonly file: string; readonly line: number }
>;

const MOST_NODES: number = 200_000;

/** Cycles by call stack. */
export class CallTree {
  readonly root: TreeNode = { id: 1, name: '(root)', parent: undefined, children: new Map(), cycles: 0 };
  private size: number = 1;

  /** Once the tree is full, a new callee counts as its caller. */
  child(parent: TreeNode, name: string): TreeNode {
    const known = parent.children.get(name);
    if (known || this.size >= MOST_NODES) return known ?? parent;
    const node = { id: ++this.size, name, parent, children: new Map(), cycles: 0 };
    parent.children.set(name, node);
    return node;
  }

  /**
   * As a `Profiler.Profile` of the DevTools protocol, with a microsecond for each cycle. Each stack is one long sample.
   * A sample lasts until the next, so one more ends the last.
   */
  format(places: SourcePlaces): string {
    const nodes: TreeNode[] = [];
    for (const pending = [this.root]; pending.length > 0; ) {
      const node = pending.pop() as TreeNode;
      nodes.push(node);
      pending.push(...[...node.children.values()].reverse());
    }
    const sampled = nodes.filter(({ cycles }) => cycles > 0);
    const describe = ({ id, name, cycles, children }: TreeNode): object => {
      const { functionName = name, file = '', line = 0 } = places.get(name) ?? {};
      return {
        id,
        callFrame: { functionName, scriptId: '0', url: file, lineNumber: line - 1, columnNumber: line ? 0 : -1 },
        hitCount: cycles,
        children: [...children.values()].map((each) => each.id),
      };
    };
    return JSON.stringify({
      nodes: nodes.map(describe),
      startTime: 0,
      endTime: sampled.reduce((sum, { cycles }) => sum + cycles, 0),
      samples: [...sampled, ...sampled.slice(-1)].map(({ id }) => id),
      timeDeltas: sampled.length > 0 ? [0, ...sampled.map(({ cycles }) => cycles)] : [],
    });
  }
}
