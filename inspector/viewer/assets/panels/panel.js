// A part of the page. It draws the player's moment, and `load` prepares what depends on the run alone.
// One that is a single canvas has it as `pen`, which is laid out anew after `load`.
export class Panel {
  constructor(player) {
    this.player = player;
  }

  get run() {
    return this.player.run;
  }

  load() {}
}
