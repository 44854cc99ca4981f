async function start() {
  document.title = run.title;
  byId("title").textContent = run.name;
  byId("facts").textContent = run.facts;
  for (const note of run.notes) element("p", note, byId("notes"));
  startFindings();
  startCompared();
  startTable();
  await startFront();
  await startParallel();
  await startCourse();
  document.body.dataset.ready = "yes";
}

start();
