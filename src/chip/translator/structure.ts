import { type Instruction, Kind } from './decode.js';
import { type Block, directTarget } from './flow.js';

export interface Loop {
  readonly header: Node;
  /** The registers that it reads or writes, and those that it writes. */
  used: number;
  written: number;
  size: number;
  /** It holds neither a call nor another loop. */
  tight: boolean;
}

/** What the budget has to cover. */
export interface Costs {
  /** For what earlier instructions have started. */
  readonly backlog: number;
  of(instructions: readonly Instruction[]): number;
}

export const ONE_EACH: Costs = { backlog: 0, of: ({ length }) => length };

/** A block, with what is known of its place in the region. */
export class Node {
  /** In reverse postorder: an edge to a node that is not later is a loop's back edge. */
  order: number = 0;
  readonly predecessors: Node[] = [];
  dominator: Node = this;
  /** The nodes that this one dominates and that several edges lead forward to, in order. */
  readonly merges: Node[] = [];
  isMerge: boolean = false;
  /** The innermost loop around it. */
  loop: Loop | undefined;
  /** Registers that may be read from here on, before a write or a call. */
  live: number = 0;
  /** Registers that are sure to be written before anything can see them. */
  dead: number = 0;
  /** The most that can be spent from here on before the budget is next checked. */
  need: number = 0;
  readonly instructions: readonly Instruction[];

  constructor(readonly block: Block) {
    const { body, last } = block;
    this.instructions = last?.slot ? [...body, last.instruction, last.slot] : body;
  }

  get isHeader(): boolean {
    return this.loop?.header === this;
  }
}

/** A region's blocks as nested loops and forward branches, which is all the control flow that WebAssembly has. */
export class Structure {
  /** In reverse postorder, so the entry is first. */
  readonly nodes: Node[] = [];
  /** The fixed addresses that it calls or leaves for. */
  readonly targets: number[] = [];
  callsPointers: boolean = false;
  private readonly byBlock: Map<Block, Node> = new Map();

  constructor(
    entry: Block,
    private readonly costs: Costs,
  ) {
    this.visit(entry);
    this.nodes.reverse();
    for (const [order, node] of this.nodes.entries()) node.order = order;
    this.findDominators();
    this.findLoops();
    this.findLiveRegisters();
    for (const node of this.nodes.toReversed()) this.lookAhead(node);
    for (const { block } of this.nodes) this.noteTargets(block);
  }

  nodeOf(block: Block): Node {
    return this.byBlock.get(block) as Node;
  }

  private successors({ block }: Node): Node[] {
    const nodes: Node[] = [];
    for (const edge of block.edges) if (edge.block) nodes.push(this.nodeOf(edge.block));
    return nodes;
  }

  private noteTargets({ edges, ending, last }: Block): void {
    for (const { pc, block } of edges) if (!block) this.targets.push(pc);
    if (ending !== 'call' || !last) return;
    const callee = directTarget(last.instruction);
    if (callee === undefined) this.callsPointers = true;
    else this.targets.push(callee);
  }

  private visit(block: Block): void {
    const node = new Node(block);
    this.byBlock.set(block, node);
    for (const edge of block.edges) if (edge.block && !this.byBlock.has(edge.block)) this.visit(edge.block);
    this.nodes.push(node);
  }

  /** A jump into the middle of a loop cannot be nested, so that edge leaves for another region instead. */
  private findDominators(): void {
    for (const node of this.nodes) {
      if (node.predecessors.length > 0) node.dominator = node.predecessors.reduce(commonDominator);
      node.isMerge = node.predecessors.length > 1;
      if (node.isMerge) node.dominator.merges.push(node);
      for (const edge of node.block.edges) {
        if (!edge.block) continue;
        const next = this.nodeOf(edge.block);
        if (next.order > node.order || commonDominator(next, node) === next) next.predecessors.push(node);
        else edge.block = undefined;
      }
    }
  }

  /** Outer loops come first, so that inner ones overwrite their mark. */
  private findLoops(): void {
    for (const header of this.nodes) {
      const members = new Set(header.predecessors.filter(({ order }) => order >= header.order));
      if (members.size === 0) continue;
      if (header.loop) header.loop.tight = false;
      const loop: Loop = { header, used: 0, written: 0, size: 0, tight: true };
      for (const node of members.add(header)) {
        if (node !== header) for (const earlier of node.predecessors) members.add(earlier);
        node.loop = loop;
        loop.size += node.instructions.length;
        if (node.block.ending === 'call') loop.tight = false;
        for (const { reads, writes } of node.instructions) {
          loop.used |= reads | writes;
          loop.written |= writes;
        }
      }
    }
  }

  private findLiveRegisters(): void {
    const backwards = this.nodes.toReversed();
    for (let changed = true; changed; ) {
      changed = false;
      for (const node of backwards) {
        let live = 0;
        if (node.block.ending !== 'call') for (const next of this.successors(node)) live |= next.live;
        for (let n = node.instructions.length - 1; n >= 0; n--) {
          live = (live & ~node.instructions[n].writes) | node.instructions[n].reads;
        }
        changed ||= live !== node.live;
        node.live = live;
      }
    }
  }

  /** Fills in what depends only on the nodes after this one. The budget is checked at loops and after calls. */
  private lookAhead(node: Node): void {
    const { block, instructions } = node;
    const following = block.ending === 'call' ? [] : this.successors(node).filter(({ isHeader }) => !isHeader);
    node.need = this.costs.of(instructions) + Math.max(this.costs.backlog, ...following.map(({ need }) => need));

    const contained = following.length === block.edges.length && ['fall', 'branch', 'jump'].includes(block.ending);
    let dead = contained ? following.reduce((all, next) => all & next.dead, -1) : 0;
    for (let n = instructions.length - 1; n >= 0; n--) {
      const { kind, reads, writes, condition } = instructions[n];
      const seen = kind === Kind.Checked || kind === Kind.Access || kind === Kind.Hosted || condition !== undefined;
      // A slot may be nullified, and its branch writes the link only after it.
      dead = seen ? 0 : (dead | (n < block.body.length ? writes : 0)) & ~reads;
    }
    node.dead = node.isHeader ? 0 : dead;
  }
}

function commonDominator(one: Node, other: Node): Node {
  let a = one;
  let b = other;
  while (a !== b) {
    if (a.order > b.order) a = a.dominator;
    else b = b.dominator;
  }
  return a;
}
