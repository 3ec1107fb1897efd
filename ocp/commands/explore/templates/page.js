// An answer names the sliders' positions that it is for. The page compares them itself, so an
// answer is marked as old the moment that a slider moves, however busy the server is.
const ocp = {
  shown: {},

  refresh(message, sliders) {
    const page = document.getElementById("page")
    if (!message || page.dataset.state == "stopped") return
    const {setting, fragments} = JSON.parse(message)
    for (const [id, html] of Object.entries(fragments)) {
      if (html != this.shown[id]) document.getElementById(id).innerHTML = html
    }
    this.shown = fragments
    const isCurrent = sliders.every((slider, index) => slider.value == setting[index])
    page.dataset.state = isCurrent ? "current" : "solving"
  },

  disconnect() {
    document.getElementById("page").dataset.state = "stopped"
  },

  save(name, text) {
    const href = URL.createObjectURL(new Blob([text], {type: "application/octet-stream"}))
    Object.assign(document.createElement("a"), {href, download: name}).click()
    setTimeout(() => URL.revokeObjectURL(href), 60000)
  },
}
