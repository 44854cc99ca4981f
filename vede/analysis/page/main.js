async function start() {
  document.title = run.title;
  byId("title").textContent = run.name;
  byId("facts").textContent = run.facts;
  for (const note of run.notes) element("p", note, byId("notes"));
  startFindings();
  startCompared();
  startTable();
  await startFront();
  await new Promise((resolve) => setTimeout(resolve, 50)); // to paint the front, as the rest is slower
  await startParallel();
  await startCourse();
  document.body.dataset.ready = "yes";
}

start();
