package org.apache.spark.kindling

import java.io.File
import java.nio.charset.StandardCharsets.ISO_8859_1
import java.util.concurrent.{ArrayBlockingQueue, TimeUnit}

import scala.collection.concurrent.TrieMap
import scala.util.Try

import com.fasterxml.jackson.databind.JsonNode
import org.apache.spark.SparkEnv

/** One Node process beside this executor. The link is a pair of unnamed pipes, so there is nothing to connect to. */
final class NodeWorker(val id: Int, launch: JsonNode, relay: ExecutorRelay) {
  /** The cached blocks in its memory. */
  val blocks = TrieMap[String, Unit]()
  @volatile var isAlive = true
  @volatile var lastWords = ""
  /** Known once it has said hello. */
  @volatile private var pid: Option[Int] = None
  @volatile private var printed = ""
  @volatile private var ranOutOfMemory = false

  private val process = start()
  private val link = new Link(s"kindling worker $id", process.getInputStream, process.getOutputStream)
  /** It is short, so that a worker that writes faster than Spark does has to wait. */
  private val forTask = new ArrayBlockingQueue[Frame](4)
  private val printer = Daemon(s"kindling worker $id output")(Try(passOnOutput()))

  /** Call it once messages for this worker can find it. */
  def begin(): Unit = {
    link.send(Frame("start", "root" -> Bundles.root.getPath, "tempDirectory" -> WorkerPool.tempDirectory.getPath))
    Daemon(s"kindling worker $id reader") {
      try Iterator.continually(link.read()).takeWhile(_.isDefined).foreach(frame => receive(frame.get))
      finally afterExit()
    }
  }

  def send(frame: Frame): Unit = link.send(frame)

  /** The next frame for the running task. The last of all is `exit`. */
  def poll(timeoutMs: Long): Option[Frame] = Option(forTask.poll(timeoutMs, TimeUnit.MILLISECONDS))

  /** Also ends the commands that it started, which are in its process group. */
  def kill(): Unit = {
    isAlive = false
    process.destroyForcibly()
    pid.foreach(group => Try(new ProcessBuilder("/bin/sh", "-c", s"kill -s KILL -- -$group").start()))
    pid = None
  }

  private def start(): Process = {
    def shipped(path: String) = new File(Bundles.root, path)
    val node = launch.get("node").asText
    val command = (if (launch.get("isNodeShipped").asBoolean) shipped(node).getPath else node) +:
      Frame.items(launch.get("flags")).map(_.asText) :+ shipped(launch.get("entry").asText).getPath
    val directory = shipped(launch.get("workingDirectory").asText)
    directory.mkdirs()
    new ProcessBuilder(Seq("/bin/sh", "-c", NodeWorker.Launcher, "sh") ++ command: _*).directory(directory).start()
  }

  private def receive(frame: Frame): Unit = frame.kind match {
    case "hello" => pid = Some(frame.int("pid"))
    case "relay" => relay.toDriver(id, frame)
    case "holds" =>
      val block = frame.text("block")
      if (frame.header.get("memoryBytes").asLong > 0) blocks(block) = () else blocks.remove(block)
      Blocks.mark(block, frame.header.get("diskBytes").asLong > 0 || WorkerPool.holds(block))
      relay.toDriver(id, frame)
    case "putBlock" | "getBlock" => Daemon(s"kindling worker $id block")(send(Blocks.serve(frame)))
    case _ => while (isAlive && !forTask.offer(frame, 1, TimeUnit.SECONDS)) {}
  }

  /** What tasks print goes to the executor's log. */
  private def passOnOutput(): Unit = {
    val chunk = new Array[Byte](8192)
    Iterator.continually(process.getErrorStream.read(chunk)).takeWhile(_ >= 0).foreach { length =>
      System.err.write(chunk, 0, length)
      val text = printed + new String(chunk, 0, length, ISO_8859_1)
      ranOutOfMemory ||= NodeWorker.OutOfMemory.findFirstIn(text).isDefined
      printed = text.takeRight(1000)
    }
  }

  private def afterExit(): Unit = {
    val hadStarted = pid.isDefined
    process.waitFor(1, TimeUnit.SECONDS)
    printer.join(200)
    kill()
    WorkerPool.remove(this)
    val status = process.waitFor()
    val how =
      if (ranOutOfMemory) launch.get("outOfMemory").asText
      else if (!hadStarted) s"could not be started (${printed.trim}). ${launch.get("cannotStart").asText}"
      else if (status > 128) s"was killed by signal ${status - 128}"
      else s"exited with status $status"
    val place = SparkEnv.get.blockManager.blockManagerId
    lastWords = s"the Node worker of executor ${place.executorId} on ${place.host} $how"
    forTask.clear()
    forTask.put(Frame("exit"))
    blocks.keys.foreach(block => Blocks.mark(block, WorkerPool.holds(block)))
    relay.toDriver(id, Frame("workerGone"))
  }
}

private object NodeWorker {
  /** Moves the link to descriptors 3 and 4, out of the way of what tasks print, and makes a process group if it can. */
  val Launcher = """exec 3<&0 4>&1 </dev/null >&2; command -v setsid >/dev/null && exec setsid "$@"; exec "$@""""
  val OutOfMemory =
    """<--- Last few GCs --->|FATAL ERROR: .*(heap|memory|invalid (array|table))|Fatal (javascript|JavaScript|process out of)""".r
}
